"""The warnings that geoextremes gives, named so that they can be filtered.

A fit that stops early gives scikit-learn's ``ConvergenceWarning``. Bad input raises the built-in
``ValueError`` or ``TypeError``.
"""

__all__ = ["DataWarning", "ModelWarning"]


class DataWarning(UserWarning):
    """The data hold something that bears on the result, such as missing cells or a point mass."""


class ModelWarning(UserWarning):
    """The model was reduced to suit the data, or is being used outside its assumptions."""
