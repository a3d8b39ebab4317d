"""Several models on one axes: their names, their colours, and their bands."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, cycle
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from geoextremes._numerics.types import Floats
from geoextremes._types import Model, Table
from geoextremes._view.steps import Holder, chosen, steps_of
from geoextremes.uncertainty import BootstrapResult, bootstrap
from geoextremes.years import InYears, in_years

#: One model, or several by name.
Models: TypeAlias = Model | Mapping[str, Model]
Style: TypeAlias = dict[str, Any]

DASHES = ("-", "--", ":", "-.")
_SETTINGS = list(inspect.signature(bootstrap).parameters)[3:]


def each_model(models: Models, label: str | None) -> list[tuple[str | None, Model]]:
    """Pair each model with its name in the legend, if it was given one."""
    if not isinstance(models, Mapping):
        return [(label, models)]
    if not models or label is not None:
        raise ValueError("Give one model, with or without label=, or a dict of models by name.")
    return [(str(name), model) for name, model in models.items()]


def each_in_years(
    models: Models, X: Table | None, label: str | None
) -> Iterator[tuple[str | None, InYears]]:
    """Do as :func:`each_model` does, and ask each in years if it is not yet."""
    for name, model in each_model(models, label):
        years = years_of(model)
        if years is None and X is None:
            raise TypeError(
                f"This figure takes a JointExtremes, in_years(model, X), or a model and X=; got "
                f"{type(model).__name__} alone."
            )
        yield name, years or in_years(model, X)


def years_of(model: Model) -> InYears | None:
    """Return a fit's answers in years, if it holds the rows for them."""
    if isinstance(model := chosen(model), Holder):
        return model.years_
    return model if isinstance(model, InYears) else None


def colours(count: int) -> Sequence[Any]:
    """Return colours for an ordered set of curves."""
    return ["C0"] if count == 1 else list(mpl.colormaps["viridis"](np.linspace(0, 0.85, count)))


def next_colour(ax: Axes) -> str:
    """Return the first colour of the style's cycle that no line has yet."""
    used = {str(line.get_color()) for line in ax.lines}
    return next(colour for k in count() if (colour := f"C{k}") not in used)


def styles(ax: Axes, name: str | None, model: Model, parts: Sequence[str] = ("",)) -> list[Style]:
    """Return how to draw each of a model's curves, which ``parts`` tell apart.

    A model with a name has one colour. One with none has the axes to itself, and a range of them.
    """
    if name is None and len(parts) > 1:
        return [{"color": c, "label": x} for c, x in zip(colours(len(parts)), parts, strict=True)]
    colour = next_colour(ax)
    kind = type(steps_of(model)[-1]).__name__
    return [
        {"color": colour, "linestyle": dashes, "label": ", ".join(filter(None, [name, x])) or kind}
        for x, dashes in zip(parts, cycle(DASHES))
    ]


def wants_bands(resampling: Mapping[str, Any]) -> bool:
    """Say whether some arguments of ``bootstrap`` ask for any resamples."""
    if unknown := sorted(set(resampling) - set(_SETTINGS)):
        raise TypeError(
            f"{unknown[0]}= is not an argument of this figure, nor one of bootstrap's: "
            f"{', '.join(_SETTINGS)}. To restyle a figure, change the axes that it returns."
        )
    return bool(resampling) and resampling.get("n_resamples") not in (0, False)


def resample(
    model: Model, X: Table | None, statistic: Callable[[Model], Any], resampling: Mapping[str, Any]
) -> BootstrapResult:
    """Bootstrap a statistic. A search keeps the settings that it chose."""
    if X is None:
        raise ValueError("Bands are made by resampling the data, so pass X as well.")
    return bootstrap(chosen(model), X, statistic, **resampling)


def band(ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: object) -> None:
    """Shade between two curves."""
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)


def curves_with_bands(
    ax: Axes,
    x: ArrayLike,
    curves: Callable[[Model], Floats],
    each: list[Style],
    model: Model,
    X: Table | None,
    resampling: Mapping[str, Any],
) -> None:
    """Draw each row of ``curves(model)``, with bootstrap bands if any resampling is asked for."""
    for curve, style in zip(np.atleast_2d(curves(model)), each, strict=True):
        ax.plot(x, curve, **style)
    if wants_bands(resampling):
        result = resample(model, X, lambda fit: np.atleast_2d(curves(fit)), resampling)
        for lower, upper, style in zip(*result.interval(), each, strict=True):
            band(ax, x, lower, upper, style["color"])
