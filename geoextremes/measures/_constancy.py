"""When joint extremes happen: tests that nothing changes, and chi by period."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2, cramervonmises, rankdata

from geoextremes._base.estimator import Sample
from geoextremes._base.parameters import check_exceedances, check_integer, check_number
from geoextremes._base.schema import Columns, Schema
from geoextremes._numerics.types import Floats
from geoextremes.measures._pairs import ranked_rows

_MIN_EXCEEDANCES = 5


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
    """

    threshold: float
    times: Floats
    places: Floats
    excesses: Floats
    share: float

    @classmethod
    def find(cls, sample: Sample, tau: float) -> "JointExceedances":
        """Find them in a sample on exponential margins."""
        smallest, n = sample.responses.min(axis=1), len(sample)
        threshold = float(np.quantile(smallest, check_number("tau", tau)))
        above = smallest > threshold
        check_exceedances(above.sum(), _MIN_EXCEEDANCES, n, tau)
        if np.ptp(sample.covariates) == 0:
            raise ValueError("Every row has the same time, so nothing can change with it.")
        time, excesses = sample.covariates[:, 0], smallest[above] - threshold
        # Rows at one time are put in an order that has nothing to do with their size.
        rng = np.random.default_rng(int(1e6 * np.sort(excesses).sum()))
        order = rng.permutation(np.lexsort([excesses, time[above]]))
        order = order[np.argsort(time[above][order], kind="stable")]
        when, everyone = time[above][order], np.sort(time)
        (first, last), (start, end) = (
            [np.searchsorted(times, when, side) for side in ("left", "right")]
            for times in (everyone, when)
        )
        within = (np.arange(len(when)) - start + 0.5) / (end - start)
        places = (first + within * (last - first)) / n
        return cls(threshold, when, places, excesses[order], above.mean())


def constant_intensity_test(
    X: Any, tau: float = 0.95, *, covariates: Columns = "auto"
) -> Significance:
    """Test whether joint extremes are spread evenly over time (Cramer-von Mises).

    Rows are taken to be independent, so clusters of extremes count as change.

    Parameters
    ----------
    X : array or data frame
        Two or more responses, on any margins, and a time.
    tau : float, default=0.95
        The quantile level that the smallest ranked response must pass.
    covariates : "auto", or a column name or position
        The time.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("D").sample(5000, random_state=0)
    >>> constant_intensity_test(X, covariates="t").pvalue < 0.001
    True
    """
    found = JointExceedances.find(ranked_rows(X, covariates, timed=True), tau)
    # The times are drawn without replacement, which shrinks the statistic by 1 - share.
    centred = (np.arange(len(found.places)) + 0.5) / len(found.places)
    stretched = centred + (found.places - centred) / np.sqrt(1 - found.share)
    with np.errstate(all="ignore"):
        result = cramervonmises(stretched, lambda x: x)
    x = float(result.statistic)
    # SciPy's series fails far out, where its leading term is enough.
    far = 2 * np.exp(-(np.pi**2) * x / 2) / np.sqrt(np.pi**3 * x)
    return Significance(x, float(result.pvalue if x < 2 else far))


def constant_gamma_test(
    X: Any, tau: float = 0.95, n_spans: int = 4, *, covariates: Columns = "auto"
) -> Significance:
    """Test whether gamma, the coefficient of tail dependence, is the same throughout.

    Time is cut into ``n_spans`` spans with equal numbers of exceedances, and each span's gamma is
    compared with the whole's. The other parameters are those of :func:`constant_intensity_test`.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("E").sample(5000, random_state=0)
    >>> constant_gamma_test(X, covariates="t").pvalue > 0.001
    True
    """
    excesses = JointExceedances.find(ranked_rows(X, covariates, timed=True), tau).excesses
    spans = np.array_split(excesses, check_integer("n_spans", n_spans, 2, len(excesses) // 2))
    statistic = sum(len(span) * (span.mean() / excesses.mean() - 1) ** 2 for span in spans)
    return Significance(float(statistic), float(chi2.sf(statistic, n_spans - 1)))


def subperiod_chi(
    X: Any, tau: float = 0.95, n_periods: int = 4, *, covariates: Columns = "auto"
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
    found, time = JointExceedances.find(sample, tau), sample.covariates[:, 0]
    period = (
        (rankdata(time) - 0.5) * check_integer("n_periods", n_periods, 1, len(time)) // len(time)
    )
    rows = pd.DataFrame({"time": time, "above": sample.responses.min(axis=1) > found.threshold})
    groups, field = rows.groupby(period), Schema.infer(X, covariates).covariates[0]
    return pd.DataFrame(
        {
            "start": field.format(groups["time"].min().to_numpy()),
            "end": field.format(groups["time"].max().to_numpy()),
            "exceedances": groups["above"].sum().to_numpy(),
            "chi": groups["above"].mean().to_numpy() * np.exp(found.threshold),
        }
    )
