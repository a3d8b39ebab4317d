"""Checks of parameters and arguments. Each names the one at fault and what it may be."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._numerics.types import Floats

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Require one of a few values."""
    if not (value is None or np.isscalar(value)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Require a whole number from ``low`` to ``high``, both included."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        limits = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {limits}; got {value!r}.")
    return int(value)


def check_number(name: str, value: Any, low: float = 0.0, high: float = 1.0) -> float:
    """Require one number strictly between ``low`` and ``high``; by default, a probability."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not real or not low < value < high:
        raise ValueError(f"{name} must be a number between {low:g} and {high:g}; got {value!r}.")
    return float(value)


def check_fractions(name: str, values: ArrayLike, *, ends: bool = False) -> Floats:
    """Require any number of values between 0 and 1; ``ends`` admits those two as well."""
    try:
        x = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers between 0 and 1; got {values!r}.") from None
    inside = (x >= 0) & (x <= 1) if ends else (x > 0) & (x < 1)
    if not inside.all():
        strictly = "" if ends else "strictly "
        raise ValueError(f"{name} must lie {strictly}between 0 and 1; got {x[~inside][0]:g}.")
    return x


def check_exceedances(count: float, needed: int, n_rows: int, tau: float) -> None:
    """Refuse a threshold that leaves too few rows above it."""
    if count < needed:
        raise ValueError(
            f"tau={tau:g} leaves about {count:.0f} of {n_rows} rows above the threshold, and at "
            f"least {needed} are needed. Lower tau, or give more rows."
        )


def as_generator(random_state: Seed) -> np.random.Generator:
    """Return a generator. One that is passed in advances; global state is never touched."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    if not (random_state is None or isinstance(random_state, np.random.Generator)):
        check_integer("random_state, unless a Generator or a RandomState,", random_state, 0)
    return np.random.default_rng(random_state)


def as_list(keys: Any) -> list[Any]:
    """Read None, one item or several as a list."""
    if keys is None:
        return []
    return list(keys) if pd.api.types.is_list_like(keys) else [keys]
