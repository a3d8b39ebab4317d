"""What each table of an accuracy benchmark must show. A benchmark that misses one exits with 1."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Target:
    """A range for the figures in a ``column``, in the ``rows`` that start with a pattern."""

    column: str
    low: float = -inf
    high: float = inf
    rows: str = ""

    def __str__(self) -> str:
        if self.low == -inf:
            bounds = f"at most {self.high:.3g}"
        elif self.high == inf:
            bounds = f"at least {self.low:.3g}"
        else:
            bounds = f"{self.low:.3g} to {self.high:.3g}"
        rows = self.rows.replace("\\", "").replace("|", " and ").replace(".*", "")
        return f'"{self.column}" {bounds}' + (f", for {rows}" if rows else "")


def within(column: str, factor: float, rows: str = "") -> Target:
    """Return the target of a ratio that should be 1, within a factor."""
    return Target(column, 1 / factor, factor, rows)


def each(columns: list[str], low: float = -inf, high: float = inf, rows: str = "") -> list[Target]:
    """Return one range for several columns."""
    return [Target(column, low, high, rows) for column in columns]


_DEFAULT_TAILS = r"`SemiParametricMargins\(\)`|`GAMMargins\(\)`"
_GEV = r"`GEVMargins\(\)`"
_SHARES = [f"{share}% of them" for share in (4, 10, 25, 50, 65, 75)]
_CURVE = ["Curve, a quarter along", "Middle", "Three quarters"]

TARGETS: dict[str, list[Target]] = {
    "long_records-twenty": [
        within("Count, 10 years", 1.2, _DEFAULT_TAILS),
        within("Count, 50 years", 1.3, _DEFAULT_TAILS),
        within("Count, 200 years", 1.6, _DEFAULT_TAILS),
        Target("Loss, 10 years", high=1.01, rows=_DEFAULT_TAILS),
        Target("Loss, 50 years", high=0.975, rows=_DEFAULT_TAILS),
        Target("Loss, 200 years", high=0.89, rows=_DEFAULT_TAILS),
    ],
    "long_records-independent": [
        Target("Times too often", high=1.8),
        Target("Median over truth", 0.88, 1.12),
    ],
    "long_records-yearly": [
        *(within(f"Count, {period} years", 1.3, _GEV) for period in (10, 50, 200)),
        Target("Loss, 50 years", high=0.98, rows=_GEV),
        Target("Loss, 200 years", high=0.92, rows=_GEV),
    ],
    "real_pairs-ten": [
        within("Default", 1.25, "All, at 10"),
        within("Default", 1.4, "All, at 50"),
        Target("Default", high=0.33, rows="RMS"),
        within("Default", 2, "fort_collins"),
    ],
    "intervals-simulated": [
        *each(["50-year level", "Period", "Design point"], 0.85, 0.96),
        Target("Level's width", high=1.5, rows="Seasonal"),
        Target("Period's", high=20, rows="Seasonal"),
    ],
    "networks-gauges": [within(column, 1.35, "As it is|A quarter") for column in _SHARES],
    "networks-cells": [Target("RMS error", high=0.15)],
    "change-false": each(["Gaussian", "Max-autoregressive"], high=0.1),
    "change-seasons": [within("Least", 1.3), within("Most", 1.3)],
    "change-ratios": [
        within("Median over truth", 1.5),
        Target("Coverage", 0.85),
        Target("Median upper over lower", high=30),
    ],
    "change-months": [within("Months over the year", 1.02)],
    "impacts-real": [
        *(within(column, 1.3, r".*Weight 0\.5") for column in ("Count, 10 years", "Count, 50")),
        *each(["Loss, 10 years", "Loss, 50"], high=1, rows=r".*Weight 0\.5"),
    ],
    "impacts-overtopping": [Target("Ours over it", high=0.5), Target("Coverage", 0.85)],
    "impacts-events": [within("Catalogue", 1.3), within("200 events", 1.5)],
    "impacts-delays": [within("Under a window of three", 1.3)],
    "ensemble-pairs": [
        Target("Over the GAM's", high=0.75, rows="In none"),
        Target("Coverage", 0.85, rows="All"),
        Target("Coverage", 0.6),
        Target("Median width", high=5, rows="All"),
    ],
    "ensemble-clustered": [Target("Coverage", 0.6)],
    "ensemble-triples": [Target("Ensemble", high=0.38, rows="Mean")],
    "ensemble-drifts": each(["Kept at 0.99", "Kept at 0.999"], 0.75, 1.3),
    "many_responses-accuracy": [
        Target("ParametricLimitSet", high=0.6, rows="Mean of all"),
        Target("PiecewiseLimitSet", high=0.9, rows="Mean of all"),
        Target("ConditionalExtremes", high=1, rows="Mean of all"),
    ],
    "clustered-steady": [
        Target("Median swing", high=1.3),
        Target("Over the stationary fit's", high=1.25),
    ],
    "clustered-margins": each(["GAMMargins", "KernelMargins"], 0.9),
    "clustered-changing": [
        Target("Kept at 0.999", 0.75),
        Target("Error at 0.999", high=0.5, rows="Drift, Gaussian, daily"),
    ],
    "clustered-tests": each(
        ["change_test, GAMLimitSet", "change_test, GAMADF", "Constant intensity", "Constant gamma"],
        high=0.1,
    ),
    "clustered-intervals": each(["chi(0.95)", "chi(0.99)"], 0.88),
    "held_out-counts": [
        within("Expected over observed", 2, "Buoy, Default"),
        within("Expected over observed", 1.6, "Buoy, Search"),
    ],
    "years-simulated": [*each(["Level", *_CURVE], 10 / 1.4, 14), within("Chance / truth", 1.25)],
    "years-contours": [
        within("Storms a year", 2),
        Target("Extremes' gap from the levels", high=0.03),
    ],
    "report-claims": [Target("A trend", high=0.1, rows="No trend")],
    "gam_limit_set-scenarios": [
        Target("Published / authors", high=1.05),
        Target("Default / authors", high=0.83, rows="Geometric mean"),
        Target("Share outside / p", 0.75, 1.25),
    ],
    "tuning-boundary": [
        Target("GAMLimitSetCV", high=0.9),
        Target("GAMLimitSetCV", high=0.75, rows="Geometric mean"),
    ],
    "adf-errors": [within("True chance on the curve / p", 1.5)],
    "simpson_tawn-errors": [Target("eta", high=0.044, rows=r"Logistic 0\.75")],
    "copulas-pairs": [Target("Converged", 1), Target("Least gain in log likelihood", -1e-6)],
    "edi-errors": [
        Target("Polya tree", high=0.22, rows="1000"),
        Target("Polya tree", high=0.11, rows="5000"),
    ],
    "edi-gamma": [Target("Bias", -0.01, 0.01), Target("Coverage", 0.9)],
    "edi-forecast": [within("Least", 2), within("Most", 2)],
    "coverage-adf": each([f"lambda({w})" for w in (0.25, 0.5, 0.75)], 0.9),
}
