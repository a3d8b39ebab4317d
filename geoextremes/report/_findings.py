"""An analysis in plain words."""

import numpy as np

from geoextremes.plotting._common import at_label
from geoextremes.report._analysis import LEVEL, Analysis

_FEW_JOINT_EXTREMES = 30


def headlines(analysis: Analysis) -> dict[str, str]:
    """Return the answer to each of the reader's questions."""
    return {
        "How strong is the dependence?": _strength(analysis),
        "Does it change over time?": _change(analysis),
        "Which model predicts best?": _ranking(analysis),
    }


def cautions(analysis: Analysis) -> list[str]:
    """Return what the reader should distrust."""
    n, found = len(analysis.table), []
    joint = round(analysis.empirical_chi * (1 - LEVEL) * n)
    if joint < _FEW_JOINT_EXTREMES:
        found.append(
            f"Only {joint} rows have both variables extreme, so every figure here is rough."
        )
    found += [
        f"The curves for p = {p:.2g} are extrapolation: {n:,} rows would hold only {p * n:.2g} "
        "such events."
        for p in analysis.chances
        if p * n < 5
    ]
    if analysis.dated:
        found.append(
            "Probabilities are for one row. Extremes that come in runs, such as the days of one "
            "storm, each count, so separate events are rarer than a return period suggests."
        )
        found.append(
            "The comparison and the curves use margins that do not move, so a trend, a season or "
            "volatility in either variable counts as dependence there. See --margins."
            if analysis.request.margins == "stationary"
            else "The margins move with time, so each curve holds for its own date alone."
        )
    else:
        found.append(
            "With no dates, rows are taken to be independent. If they cluster, the "
            "intervals are too narrow."
        )
    found.append(
        "Each family was tuned on these same rows, which flatters all the scores a little."
    )
    if analysis.strength.n_failed:
        found.append(
            f"{analysis.strength.n_failed} resamples failed, and the intervals leave them out."
        )
    failures = analysis.comparison["error"].dropna()
    return [
        *found,
        *(f"{name} failed: {error}" for name, error in failures.items()),
        *analysis.notes,
    ]


def _strength(analysis: Analysis) -> str:
    first, second = analysis.table.columns
    chi, low, high = (x[0] for x in (analysis.strength.estimate, *analysis.strength.interval()))
    if low <= 1 - LEVEL <= high:
        verdict = "There is no clear dependence."
    elif high < 1 - LEVEL:
        verdict = "The extremes avoid each other."
    else:
        verdict = f"It is {'strong' if chi > 0.5 else 'moderate' if chi > 0.2 else 'weak'}."
    end = "highest" if analysis.request.tail == "upper" else "lowest"
    return (
        f"{verdict} When {first} is among its {end} {1 - LEVEL:.0%}, {second} is too {chi:.0%} of "
        f"the time (95% interval {low:.0%} to {high:.0%}; counted directly, "
        f"{analysis.empirical_chi:.0%}). If they were independent it would be {1 - LEVEL:.0%}."
    )


def _change(analysis: Analysis) -> str:
    if analysis.change is None:
        return (
            "That could not be tested." if analysis.dated else "The file has no dates to tell by."
        )
    p = analysis.change.pvalue
    verdict = (
        "Yes, there is evidence that it does"
        if p <= 0.05
        else "There is no clear evidence that it does"
    )
    text = f"{verdict} (p = {p:.2g}), once changes in each variable alone are taken out."
    if analysis.intensity is not None:
        intensity = analysis.intensity[-1].intensity(analysis.table.index)
        peak = at_label(analysis.table.index[np.argmax(intensity)])
        text += (
            f" With those changes left in, joint extremes were most frequent around {peak}, at "
            if analysis.request.margins == "stationary"
            else f" Joint extremes were most frequent around {peak}, at "
        ) + f"{intensity.max():.1f} times their usual rate."
    return text


def _ranking(analysis: Analysis) -> str:
    table = analysis.comparison.loc[list(analysis.fits)]
    if len(table) == 1:
        return f"{analysis.best}, the only one that could be fitted."
    gap, error = table["score"].iloc[0] - table["score"].iloc[1], table["standard_error"].iloc[1]
    close = table.index[1:][table["as_good_as_best"].iloc[1:]]
    text = (
        f"{analysis.best}, on rows that it was not fitted to. Its score is {gap:.2g} "
        f"({gap / abs(table['score'].iloc[1]):.1%}) better than that of {table.index[1]}, with a "
        f"standard error of {error:.2g}."
    )
    if len(close):
        text += f" Within two standard errors, and so about as good: {', '.join(close)}."
    if len(missed := table.index[table["misses_counts"]]):
        text += f" These plainly miss the held-out counts, so do not use them: {', '.join(missed)}."
    return text
