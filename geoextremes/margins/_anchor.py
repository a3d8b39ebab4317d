"""Holding a moving tail to the peaks that make the record's extremes.

A seasonal fit learns one tail from every month's rows, though a design value comes from one season.
Summer's heat has a shorter tail than winter's warm spells, so the two can be far apart. The anchor
stretches far values until their chance over the whole record is the one that its peaks alone give.

It acts on what each value would have been with no trend and no covariate. So those move a far level
just as they move a near one, within the record or beyond it.

This is ours. With S(x | t) the fit's chance of passing x at covariates t, and P(x) the peaks'
chance, x is moved to the x' at which the mean of S(x' | t) over the record is P(x).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geoextremes._numerics.scales import log_survival
from geoextremes._numerics.types import Floats
from geoextremes.margins._distribution import Distribution
from geoextremes.margins._standardiser import Standard, Standardiser
from geoextremes.margins._tail import DEEPEST, Doubt, PredictiveTail, Tail, rises

# The depths at which a tail is matched, if it has no table of its own.
_DEPTHS = np.linspace(1, DEEPEST, 23)


def with_ties_kept(standard: Floats) -> Floats:
    """Round off the last digits, in which even a flat spline varies and parts equal values."""
    return np.where(np.abs(standard) < 1e6, np.clip(standard, -1e6, 1e6).round(11), standard)


@dataclass(frozen=True)
class Logs:
    """Takes logs of values that are well past ``least``, with their sign; with none, does nothing.

    It is smooth through zero, so that a value of the wrong sign still has its place.
    """

    least: float | None = None

    def forward(self, values: Floats) -> Floats:
        """Take logs."""
        return values if self.least is None else np.arcsinh(values / self.least)

    def backward(self, logs: Floats) -> Floats:
        """Undo :meth:`forward`."""
        return logs if self.least is None else self.least * np.sinh(np.clip(logs, -600, 600))


@dataclass(frozen=True)
class Stretch:
    """Takes rising ``values`` to ``moved`` ones. It is linear between them, and a shift beyond."""

    values: Floats
    moved: Floats

    @classmethod
    def none(cls) -> "Stretch":
        """Move nothing."""
        return cls(np.zeros(1), np.zeros(1))

    def forward(self, values: Floats) -> Floats:
        """Move values."""
        return values + np.interp(values, self.values, self.moved - self.values)

    def backward(self, moved: Floats) -> Floats:
        """Undo :meth:`forward`."""
        return moved + np.interp(moved, self.moved, self.values - self.moved)


@dataclass(frozen=True)
class AnchoredMap:
    """Perhaps ``logs``, a ``standardiser``, an ``anchor``, and the law of the ``residuals``.

    The anchor is in the units of the ``cycles``, which are the standardiser with no trend.
    """

    logs: Logs
    standardiser: Standardiser
    cycles: Standardiser
    residuals: Distribution
    peaks_alone: Distribution
    anchor: Stretch
    #: The sides, -1 for the lower, on which rows pile up. No season or trend moves such a cap.
    capped: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        logs: Logs,
        standardiser: Standardiser,
        residuals: Distribution,
        peaks_alone: Distribution,
        covariates: Floats,
        shares: Floats,
    ) -> "AnchoredMap":
        """Anchor the mean over some ``covariates``, which stand for ``shares`` of the record."""
        cycles = standardiser.cycles_alone(covariates)
        rows = _Rows(standardiser.at(covariates), cycles.at(covariates), residuals, shares)
        centre = np.full((2, 1), standardiser.centre)
        lower, upper = (rows.match(peaks_alone, logs, sign) for sign in (-1, 1))
        anchor = Stretch(*np.c_[lower[:, ::-1], centre, upper])
        return cls(logs, standardiser, cycles, residuals, peaks_alone, anchor)

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        """Map finite values to the Laplace scale."""
        standard = self.standardiser.at(covariates).forward(self.logs.forward(values))
        standard = self._stretch(standard, covariates, self.anchor.forward)
        laplace = self.residuals.forward(with_ties_kept(standard))
        for sign, cap in self._caps:
            past = sign * values > cap.start
            rarity = np.maximum(sign * laplace[past], cap.to_laplace(sign * values[past]))
            laplace[past] = sign * rarity
        return laplace

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        """Undo :meth:`forward`."""
        standard = self.residuals.backward(laplace)
        standard = self._stretch(standard, covariates, self.anchor.backward)
        values = self.logs.backward(self.standardiser.at(covariates).backward(standard))
        for sign, cap in self._caps:
            furthest = cap.from_laplace(np.maximum(sign * laplace, cap.rarity))
            values = sign * np.minimum(sign * values, furthest)
        return values

    def doubt(self, sign: float) -> Doubt | None:
        """Return the posterior of a tail over the whole record, if that tail is anchored."""
        return self.peaks_alone.doubt(sign) if sign in self._sides else None

    def loosened(self, signs: tuple[int, ...]) -> "AnchoredMap":
        """Take the anchor off some tails: -1 is the lower, and 1 the upper."""
        kept = ~np.isin(self._sides, signs)
        return replace(self, anchor=Stretch(self.anchor.values[kept], self.anchor.moved[kept]))

    @property
    def _caps(self) -> list[tuple[int, Tail]]:
        whole = self.peaks_alone
        return [(sign, whole.upper if sign > 0 else whole.lower) for sign in self.capped]

    @property
    def _sides(self) -> Floats:
        return np.sign(self.anchor.values - self.standardiser.centre)

    def _stretch(
        self, standard: Floats, covariates: Floats, move: Callable[[Floats], Floats]
    ) -> Floats:
        cycles = self.cycles.at(covariates)
        values = cycles.backward(standard)
        moved = move(values)
        return np.where(moved == values, standard, cycles.forward(moved))


@dataclass(frozen=True)
class _Rows:
    """A fit with no anchor, at rows that stand for ``shares`` of the record."""

    standard: Standard
    cycles: Standard
    residuals: Distribution
    shares: Floats

    def match(self, peaks_alone: Distribution, logs: Logs, sign: int) -> Floats:
        """Return (2, points), outwards: values in a tail, and those that the fit makes as rare."""
        tail = peaks_alone.upper if sign > 0 else peaks_alone.lower
        depths = tail.depths[1:] if isinstance(tail, PredictiveTail) else _DEPTHS
        heights = logs.forward(tail.start + tail.gap + tail.excess(depths))
        first = logs.forward(np.array([tail.start]))
        wanted = depths - log_survival(tail.rarity)

        # The fit may need greater heights than any that the tail has.
        further = heights[-1] + (heights[-1] - first) * np.geomspace(0.1, 1000, 12)
        trials = np.r_[first, heights, further]
        found = -np.log(self._risks(sign * trials, sign).sum(axis=1))
        kept = rises(found)
        moved = np.interp(wanted, found[kept], trials[kept])

        # A trend makes one value many different ones without it. Taking their mean, as weighted by
        # each row's risk, leaves the whole record's chance right to first order.
        risks = self._risks(sign * moved, sign)
        points = [
            np.average(sign * self._without_trend(sign * x), axis=1, weights=risks)
            for x in (heights, moved)
        ]
        # The anchor leaves the body alone, as far as the tail's start.
        start = np.average(sign * self._without_trend(sign * first)[0], weights=risks[0])
        values, moved = (np.r_[sign * self.standard.centre, start, x] for x in points)
        kept = rises(values) & rises(moved)
        return sign * np.array([values[kept][1:], moved[kept][1:]])

    def _risks(self, values: Floats, sign: int) -> Floats:
        """Return each row's part of the chance of passing each value: (values, rows)."""
        laplace = self.residuals.forward(self.standard.forward(values[:, None]))
        return self.shares * np.exp(log_survival(sign * laplace)) + 1e-300

    def _without_trend(self, values: Floats) -> Floats:
        return self.cycles.backward(self.standard.forward(values[:, None]))
