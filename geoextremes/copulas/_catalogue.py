"""The built-in families and weights, by name."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice
from geoextremes.copulas._archimedean import Clayton, Frank, Joe
from geoextremes.copulas._elliptical import Gaussian, StudentT
from geoextremes.copulas._extreme_value import (
    ColesTawn,
    Galambos,
    Gumbel,
    HuslerReiss,
    InvertedGumbel,
)
from geoextremes.copulas._family import Family
from geoextremes.copulas._uniform import Uniform

#: From u, v and theta to the tail's weight, and one minus it.
Weight: TypeAlias = Callable[[Uniform, Uniform, float], tuple[Floats, Floats]]

#: The built-in families.
FAMILIES: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "student_t": StudentT,
    "frank": Frank,
    "clayton": Clayton,
    "joe": Joe,
    "gumbel": Gumbel,
    "inverted_gumbel": InvertedGumbel,
    "husler_reiss": HuslerReiss,
    "galambos": Galambos,
    "coles_tawn": ColesTawn,
}


def power(u: Uniform, v: Uniform, theta: float) -> tuple[Floats, Floats]:
    """Return (uv)^theta."""
    return _both_sides(theta * (u.log + v.log))


def exponential(u: Uniform, v: Uniform, theta: float) -> tuple[Floats, Floats]:
    """Return exp(-theta (1 - u)(1 - v))."""
    return _both_sides(-theta * u.complement * v.complement)


WEIGHTS: dict[str, Weight] = {"power": power, "exponential": exponential}


class _OwnWeight:
    """A user's function of plain arrays u and v, and of theta."""

    def __init__(self, function: Callable[[Floats, Floats, float], Floats]) -> None:
        self._function = function

    def __call__(self, u: Uniform, v: Uniform, theta: float) -> tuple[Floats, Floats]:
        points = np.broadcast_arrays(u.value, v.value)
        weight = np.broadcast_to(self._function(points[0], points[1], theta), points[0].shape)
        if not ((weight >= 0) & (weight <= 1)).all():
            raise ValueError(f"weight must give values from 0 to 1; at theta={theta:g} it did not.")
        return weight, 1 - weight


def find_family(name: str, value: Any) -> type[Family]:
    """Read a parameter that gives a family: by name, or as a subclass of Family."""
    if isinstance(value, Family):
        return type(value)
    if isinstance(value, type) and issubclass(value, Family):
        return value
    check_choice(f"{name}, unless a subclass of copulas.Family,", value, FAMILIES)
    return FAMILIES[value]


def find_weight(value: Any) -> Weight:
    """Read the parameter ``weight``: a name, or a function of u, v and theta."""
    if callable(value):
        return _OwnWeight(value)
    check_choice("weight, unless a function of u, v and theta,", value, WEIGHTS)
    return WEIGHTS[value]


def _both_sides(log_weight: Floats) -> tuple[Floats, Floats]:
    return np.exp(np.maximum(log_weight, -690)), -np.expm1(log_weight)
