"""The questions that follow from ``predict`` for any model of two responses."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from geoextremes._base.estimator import Sample
from geoextremes._base.model import At, DependenceModel
from geoextremes._base.parameters import check_fractions, check_integer, check_number
from geoextremes._base.schema import Schema
from geoextremes._base.standard_margins import check_support
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats

#: Lower and upper corners.
Rectangle: TypeAlias = tuple[Floats, Floats]

# A return curve ends where one variable is unconstrained, at minus infinity. It is drawn to this
# probability instead, so that every point is finite in the user's units.
_CURVE_END = 5e-7
# On the exponential scale: a probability of 1e-130, beyond any question that can be asked.
_FARTHEST = 300.0


class BivariateModel(DependenceModel):
    """A model of two responses."""

    #: False for a model of joint survival alone, whose differences may be negative.
    _is_distribution: ClassVar[bool] = True

    def return_curve(self, p: float, *, at: Any = None, n_points: int = 101) -> Any:
        """Give the points that both variables exceed together with probability ``p``.

        Parameters
        ----------
        p : float
            The joint exceedance probability of one row.
        at : date or number
            The covariate value, for a fit that varies.
        n_points : int, default=101
            The points lie on this many evenly spaced rays of the exponential scale.

        Returns
        -------
        array or data frame of shape (n_points, n_features)
            Like the fitted ``X``. The first response rises as the second falls.
        """
        where = self._read_at(at, single=True)
        check_number("p", p, 1e-100, 1 - 1e-5)
        w = np.linspace(0, 1, check_integer("n_points", n_points, 2, 10**6))
        rays = np.column_stack([w, 1 - w])

        def points(distance: Floats, ray: np.ndarray) -> Floats:
            exponential = np.maximum(distance[:, None] * rays[ray], _CURVE_END)
            return convert(exponential, "exponential", self._scale)

        covariates = np.repeat(where.covariates, n_points, axis=0)
        curve = self._solve(points, covariates, np.full(n_points, p))
        # Where the curve runs straight, rounding in the roots could break its order.
        curve[:, 0] = np.maximum.accumulate(curve[:, 0])
        curve[:, 1] = np.minimum.accumulate(curve[:, 1])
        return self._points(curve, where)

    def covar(self, level: ArrayLike, *, at: Any = None, given: int | str = 0) -> Any:
        """Give one variable's ``level`` quantile, given that the other passes its own.

        Both quantiles are those that hold at ``at``.

        Parameters
        ----------
        level : float or array
            Quantile levels, such as 0.99.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        given : {0, 1} or str, default=0
            The response in distress: the first, the second, or its name.

        Returns
        -------
        float or ndarray
            On the scale of the fitted ``X``; shaped as ``at`` followed by ``level``.
        """
        where, levels = self._read_at(at), check_fractions("level", level)
        other = 1 - response_index(self._schema, given, "given")
        rows = self._on_diagonal(levels.ravel(), where)

        def points(value: Floats, row: np.ndarray) -> Floats:
            responses = rows.responses[row]
            responses[:, other] = convert(value, "exponential", self._scale)
            return responses

        alone = Sample(points(np.zeros(len(rows)), np.arange(len(rows))), rows.covariates)
        target = self._survival(alone) * np.resize(1 - levels, len(rows))
        if target.min() <= 0:
            raise ValueError("The fit gives that variable no chance of passing it. Lower level.")
        quantile = self._solve(points, rows.covariates, target)[:, other]
        return where.arrange(convert(quantile, self._scale, self.margins_), levels.shape)

    def probability(
        self, lower: Any = None, upper: Any = None, *, at: Any = None, given: Any = None
    ) -> Any:
        """Give the chance that the pair falls in a rectangle, ``lower < X <= upper``.

        Parameters
        ----------
        lower, upper : pair, array of shape (m, 2), or dict by column name
            On the scale of the fitted ``X``. None or an infinity leaves a side open.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        given : (lower, upper), optional
            A second rectangle, to condition on.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by the number of rectangles.
        """
        where = self._read_at(at)
        condition = None if given is None else read_condition(self._schema, given)
        return self._conditional(read_rectangle(self._schema, lower, upper), condition, where)

    def _conditional(self, rectangle: Rectangle, condition: Rectangle | None, at: At) -> Any:
        if condition is None:
            return self._probability(*rectangle, at)
        low, high = np.maximum(rectangle[0], condition[0]), np.minimum(rectangle[1], condition[1])
        whole = self._probability(np.broadcast_to(condition[0], low.shape), condition[1], at)
        if np.min(whole) <= 0:
            raise ValueError("The rectangle in given= has no chance under the fit. Widen it.")
        return np.minimum(self._probability(low, np.maximum(low, high), at) / whole, 1.0)

    def _rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        """Return the probabilities of (n, 2) rectangles on the model's scale."""
        return rectangle_from_survival(
            lambda x: self._survival(Sample(x, covariates)), lower, upper
        )

    def _probability(self, lower: Floats, upper: Floats, at: At) -> Any:
        corners = np.broadcast_arrays(lower, upper)
        for corner in corners:
            check_support(corner.reshape(-1, 2), self.margins_, self._schema.response_names)
        low, high = (
            np.tile(convert(corner, self.margins_, self._scale), (len(at.covariates), 1))
            for corner in corners
        )
        if not self._is_distribution and np.isfinite(high).any():
            raise ValueError(
                f"{type(self).__name__} describes joint survival only, so it cannot take a finite "
                "upper bound. Leave upper open, or use a limit set or a copula."
            )
        covariates = np.repeat(at.covariates, len(low) // len(at.covariates), axis=0)
        chance = np.clip(self._rectangle(low, high, covariates), 0, 1)
        return at.arrange(chance, corners[0].shape[:-1])

    def _solve(
        self, points: Callable[[Floats, np.ndarray], Floats], covariates: Floats, target: Floats
    ) -> Floats:
        """Move along each path, ``points(distance, path)``, until survival falls to its target."""

        def excess(distance: Floats, path: np.ndarray) -> Floats:
            joint = self._survival(Sample(points(distance, path), covariates[path]))
            return np.log(np.maximum(joint, 1e-300)) - np.log(np.maximum(target[path], 1e-299))

        paths = np.arange(len(target))
        bracket = np.zeros(len(paths)), np.full(len(paths), 2 * _FARTHEST)
        root = find_root(excess, bracket, args=(paths,), tolerances={"xrtol": 1e-11})
        if not root.success.all():
            raise ValueError(
                f"The fit does not reach a probability of {target[~root.success][0]:.3g} in every "
                "direction. Ask for one nearer the range of the data."
            )
        return points(root.x, paths)


def rectangle_from_survival(
    survival: Callable[[Floats], Floats], lower: Floats, upper: Floats
) -> Floats:
    """Return the chances of (n, 2) rectangles from the joint survival at their corners."""
    corners = (lower, upper, np.c_[lower[:, 0], upper[:, 1]], np.c_[upper[:, 0], lower[:, 1]])
    a, b, c, d = map(survival, corners)
    return (a - c) - (d - b)


def response_index(schema: Schema, key: int | str, name: str) -> int:
    """Read an argument that picks one of the two responses, as 0, 1 or a column name."""
    return schema.locate(name, key)[0] if isinstance(key, str) else check_integer(name, key, 0, 1)


def read_rectangle(schema: Schema, lower: Any, upper: Any) -> Rectangle:
    """Read two corners as arrays of one shape, (2,) or (m, 2), with infinities for open sides."""
    low, high = np.broadcast_arrays(
        _read_corner(schema, lower, -np.inf, "lower"), _read_corner(schema, upper, np.inf, "upper")
    )
    if (low > high).any():
        raise ValueError("lower must not be above upper. Swap the bounds that are reversed.")
    return low, high


def read_condition(schema: Schema, given: Any) -> Rectangle:
    """Read the argument ``given=(lower, upper)``."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ValueError(f"given must be a rectangle, as (lower, upper); got {given!r}.")
    return read_rectangle(schema, *given)


def _read_corner(schema: Schema, corner: Any, open_side: float, name: str) -> Floats:
    if corner is None:
        corner = {}
    if isinstance(corner, pd.DataFrame):
        corner = corner[schema.response_labels]
    if isinstance(corner, pd.Series) and all(isinstance(key, str) for key in corner.index):
        corner = corner.to_dict()
    if isinstance(corner, Mapping):
        bounds = {response_index(schema, key, name): value for key, value in corner.items()}
        corner = [bounds.get(0), bounds.get(1)]
    cells = np.asarray(corner, dtype=object)
    if cells.ndim not in (1, 2) or cells.shape[-1] != 2:
        raise ValueError(f"{name} must hold one bound for each of the two responses.")
    values = np.where(cells == None, open_side, cells).astype(float)  # noqa: E711
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN. Use None or an infinity to leave a side open.")
    return values
