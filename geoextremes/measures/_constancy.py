"""When joint extremes happen: tests that nothing changes, and chi by period.

The tests are after Einmahl, de Haan and Zhou (2016). Dividing their statistics by a dispersion, for
rows that cluster, is ours.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import chi2, cramervonmises, rankdata
from sklearn.tree import DecisionTreeRegressor

from geoextremes._alerts import warn
from geoextremes._numerics.types import Bools, Floats
from geoextremes._parameters import (
    check_choice,
    check_exceedances,
    check_integer,
    check_number,
)
from geoextremes._record.record import Record
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Field, Schema
from geoextremes._types import Columns, Table
from geoextremes.exceptions import DataWarning
from geoextremes.measures._pairs import ranked_rows, warn_of_ties
from geoextremes.measures._storms import Extremes

_MIN_EXCEEDANCES = 5
_CLUSTERED = 1.5
# As a share of the record.
_LONGEST_STORM = 1 / 40


@dataclass(frozen=True)
class Significance:
    """A test's statistic, and the chance of one as large if nothing changes."""

    statistic: float
    pvalue: float


@dataclass(frozen=True)
class JointExceedances:
    """The rows whose smallest response passes its threshold, in order of time.

    ``places`` are their times as ranks among all the observed times, in (0, 1), so that a gap in
    the record does not read as a quiet spell. Those at one time are spread over its ranks.

    Where they come in runs, it takes ``time_dispersion`` of them to tell as much about when they
    happen as one independent row, and ``size_dispersion`` to tell as much about their size.
    """

    threshold: float
    times: Floats
    places: Floats
    excesses: Floats
    share: float
    time_dispersion: float
    size_dispersion: float

    @classmethod
    def find(
        cls, sample: Sample, tau: float, clock: Field, count: str = "rows"
    ) -> "JointExceedances":
        """Find them in a sample on exponential margins: every such row, or each storm's peak."""
        check_choice("count", count, ("rows", "storms"))
        record = Record.of(sample.responses.min(axis=1)[:, None], sample.covariates[:, 0], clock)
        smallest = record.values[:, 0]
        time = record.time
        n = len(record)
        threshold = float(np.quantile(smallest, check_number("tau", tau)))
        above = smallest > threshold
        check_exceedances(above.sum(), _MIN_EXCEEDANCES, n, tau)
        if np.ptp(sample.covariates) == 0:
            raise ValueError("Every row has the same time, so nothing can change with it.")
        warn_of_ties(sample.responses, -np.expm1(-threshold))
        share = above.mean()
        if count == "storms":
            above = np.isin(np.arange(n), Extremes(record, above, smallest, record).peaks())
            if above.sum() < _MIN_EXCEEDANCES:
                raise ValueError(
                    f"tau={tau:g} leaves only {above.sum()} storm(s), and at least "
                    f"{_MIN_EXCEEDANCES} are needed. Give a longer record."
                )
        excesses = smallest[above] - threshold
        dispersions = _dispersions(above, (smallest - threshold - excesses.mean()) * above, record)
        # Rows at one time are put in an order that has nothing to do with their size.
        rng = np.random.default_rng(int(1e6 * np.sort(excesses).sum()))
        order = rng.permutation(np.lexsort([excesses, time[above]]))
        order = order[np.argsort(time[above][order], kind="stable")]
        when = time[above][order]
        (first, last), (start, end) = (
            [np.searchsorted(times, when, side) for side in ("left", "right")]
            for times in (time, when)
        )
        within = (np.arange(len(when)) - start + 0.5) / (end - start)
        places = (first + within * (last - first)) / n
        return cls(threshold, when, places, excesses[order], share, *dispersions)

    def warn_if_clustered(self, count: str) -> None:
        """Say so if rows are being counted, and they come in runs."""
        if count == "rows" and self.time_dispersion > _CLUSTERED:
            warn(
                f"The {len(self.times)} extreme rows come in clusters, and tell about as much as "
                f"{len(self.times) / self.time_dispersion:.0f} independent ones. Intervals and "
                "p-values allow for that, but a long storm still counts for more than a short one. "
                "To count each once, pass count='storms'.",
                DataWarning,
            )


def constant_intensity_test(
    X: Table, tau: float = 0.95, *, count: str = "rows", covariates: Columns = "auto"
) -> Significance:
    """Test whether joint extremes are spread evenly over time (Cramer-von Mises).

    Where extreme rows come in clusters, the statistic is scaled down to allow for that.

    Parameters
    ----------
    X : array or data frame
        Two or more responses, on any margins, and a time.
    tau : float, default=0.95
        The quantile level that the smallest ranked response must pass.
    count : {"rows", "storms"}, default="rows"
        Count every extreme row, with a warning if they cluster, or only the peak of each storm.
    covariates : "auto", or a column name or position
        The time.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("D").sample(5000, random_state=0)
    >>> constant_intensity_test(X, covariates="t").pvalue < 0.001
    True
    """
    found = _find(X, tau, count, covariates)
    # The times are drawn without replacement, which shrinks the statistic by 1 - share.
    centred = (np.arange(len(found.places)) + 0.5) / len(found.places)
    stretched = centred + (found.places - centred) / np.sqrt(
        (1 - found.share) * found.time_dispersion
    )
    with np.errstate(all="ignore"):
        result = cramervonmises(stretched, lambda x: x)
    x = float(result.statistic)
    # SciPy's series fails far out, where its leading term is enough.
    far = 2 * np.exp(-(np.pi**2) * x / 2) / np.sqrt(np.pi**3 * x)
    return Significance(x, float(result.pvalue if x < 2 else far))


def constant_gamma_test(
    X: Table,
    tau: float = 0.95,
    n_spans: int = 4,
    *,
    count: str = "rows",
    covariates: Columns = "auto",
) -> Significance:
    """Test whether gamma, the coefficient of tail dependence, is the same throughout.

    Time is cut into ``n_spans`` spans with equal numbers of exceedances, and each span's gamma is
    compared with the whole's. The other parameters are those of :func:`constant_intensity_test`.

    A mean of k exponential excesses has relative variance 1 / k. So the sum over spans of k (mean /
    whole mean - 1)^2 is chi-squared, on one degree fewer than there are spans.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("E").sample(5000, random_state=0)
    >>> constant_gamma_test(X, covariates="t").pvalue > 0.001
    True
    """
    found = _find(X, tau, count, covariates)
    excesses = found.excesses
    spans = np.array_split(excesses, check_integer("n_spans", n_spans, 2, len(excesses) // 2))
    statistic = sum(len(span) * (span.mean() / excesses.mean() - 1) ** 2 for span in spans)
    statistic /= found.size_dispersion
    return Significance(float(statistic), float(chi2.sf(statistic, n_spans - 1)))


def subperiod_chi(
    X: Table, tau: float = 0.95, n_periods: int = 4, *, covariates: Columns = "auto"
) -> pd.DataFrame:
    """Estimate chi in periods with equal numbers of rows (Poon, Rockinger and Tawn, 2003).

    It is the period's share of joint exceedances over one variable's chance of passing the same
    threshold, so it can pass 1 where the margins are wider than usual. The other parameters are
    those of :func:`constant_intensity_test`.

    Returns
    -------
    DataFrame
        For each period, its ``start``, ``end``, ``exceedances`` and ``chi``.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("A").sample(5000, random_state=0)
    >>> int(subperiod_chi(X, n_periods=3, covariates="t")["chi"].idxmin())
    1
    """
    sample = ranked_rows(X, covariates, timed=True)
    field = Schema.infer(X, covariates).covariates[0]
    time = sample.covariates[:, 0]
    found = JointExceedances.find(sample, tau, field)
    period = (
        (rankdata(time) - 0.5) * check_integer("n_periods", n_periods, 1, len(time)) // len(time)
    )
    rows = pd.DataFrame({"time": time, "above": sample.responses.min(axis=1) > found.threshold})
    groups = rows.groupby(period)
    return pd.DataFrame(
        {
            "start": field.format(groups["time"].min().to_numpy()),
            "end": field.format(groups["time"].max().to_numpy()),
            "exceedances": groups["above"].sum().to_numpy(),
            "chi": groups["above"].mean().to_numpy() * np.exp(found.threshold),
        }
    )


def _find(X: Table, tau: float, count: str, covariates: Columns) -> JointExceedances:
    sample = ranked_rows(X, covariates, timed=True)
    found = JointExceedances.find(sample, tau, Schema.infer(X, covariates).covariates[0], count)
    found.warn_if_clustered(count)
    return found


def _dispersions(above: Bools, sizes: Floats, record: Record) -> tuple[float, float]:
    """Return the dispersions of the extreme rows' number and of their ``sizes``, about the mean."""
    counts = above[:, None].astype(float)
    times = record.persistence(counts)
    if times.memory.reach > _LONGEST_STORM * times.memory.length:
        # What lasts so long is a jump in the rate, which a smooth trend could not take out.
        place = rankdata(record.time)[:, None]
        steps = DecisionTreeRegressor(
            max_leaf_nodes=6, min_samples_leaf=2 * _LONGEST_STORM, random_state=0
        )
        counts -= steps.fit(place, counts).predict(place)[:, None]
        times = record.persistence(counts)
    if not times.is_clear:
        return 1.0, 1.0
    # The sizes are too few to show their own reach.
    of_sizes = record.persistence(sizes, times.memory.reach)
    return times.dispersion[0], of_sizes.dispersion[0]
