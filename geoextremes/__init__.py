"""How likely two things are to be extreme together, and whether that is changing."""

# The models are imported when one is first asked for, so that the command line starts at once.

import importlib
import importlib.util
from typing import TYPE_CHECKING

from geoextremes._version import __version__ as __version__

if TYPE_CHECKING:
    from geoextremes._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if not name.startswith("_") and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            public = importlib.import_module(f"{__name__}._public")
            globals().update(
                {key: getattr(public, key) for key in public.__all__}, __all__=public.__all__
            )
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
