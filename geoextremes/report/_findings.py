"""An analysis in plain words. Each count is described so that a reader can make it again."""

import numpy as np

from geoextremes.report._analysis import Analysis
from geoextremes.report._answers import Design, Strength, caps
from geoextremes.report._counts import Estimate
from geoextremes.report._lag import AT_ONCE, describe_delay
from geoextremes.report._rivals import ENSEMBLE, own_name
from geoextremes.report._study import Study
from geoextremes.report._verdicts import question, verdict
from geoextremes.report._wording import (
    DISAGREEMENT,
    beyond,
    counted,
    event,
    exact,
    few,
    joined,
    percent,
    plural,
    printed,
    ranged,
    rough,
    row_name,
)

DESIGN = "What should be designed for?"
RANKING = "Which model predicts best?"

_FEW_JOINT_EXTREMES = 30


def headlines(analysis: Analysis) -> dict[str, str]:
    """Return the answer to each of the reader's questions."""
    study = analysis.study
    designs = [_design(analysis, design) for design in analysis.designs]
    delay = analysis.delay
    return {
        DESIGN: " ".join([*designs, *design_remarks(analysis)]),
        "How often are the thresholds passed together?": _frequency(analysis),
        "How strong is the dependence?": _strength(analysis),
        "Does it last into the far tail?": _far_tail(analysis),
        **({AT_ONCE: describe_delay(study, delay)} if delay and delay.found else {}),
        **{
            question(term): verdict(analysis, term)
            for term in ("season", "trend", *study.covariates)
        },
        RANKING: _ranking(analysis),
    }


def key(analysis: Analysis) -> str:
    """Return how to read the findings."""
    text = f"Brackets hold {100 * analysis.coverage:g}% intervals."
    years = analysis.horizon.years
    calm, alone = years.calm_rows, years.calm_rows_alone
    if analysis.study.window:
        text += (
            f" Peaks within {analysis.fit.window} of each other count as at one time: each "
            f"{row_name(analysis.study)} holds each column's extreme of that long."
        )
    if event_name(analysis) == "spell":
        text += (
            f" A spell, such as one storm, counts once. It ends when the threshold has not been "
            f"passed for {plural(calm, row_name(analysis.study))}"
        )
        text += "".join(f"; for {name} alone, {n}" for name, n in alone[alone < calm].items()) + "."
    return text


def event_name(analysis: Analysis) -> str:
    """Name what is counted: a spell, where extremes come in runs."""
    return "spell" if analysis.horizon.calm else row_name(analysis.study)


def period_name(analysis: Analysis, period: float) -> str:
    """Give a period with its unit."""
    return plural(period, analysis.horizon.unit.removesuffix("s"), "{:,.6g}".format)


def design_remarks(analysis: Analysis) -> list[str]:
    """Return what the design values cannot say by themselves."""
    remarks = [
        f"{name} is capped at {exact(cap)}, so nothing shows how far it would go: it has no level, "
        "and there is no design point."
        for name, cap in caps(analysis.study).items()
    ]
    if missed := [period_name(analysis, d.period) for d in analysis.designs if not d.agrees]:
        remarks.append(f"{DISAGREEMENT} for {joined(missed)}, so do not rely on those values.")
    return remarks


def cautions(analysis: Analysis) -> list[str]:
    """Return what the reader should distrust."""
    study = analysis.study
    horizon = analysis.horizon
    found = []
    if (joint := analysis.near.counted.count) < _FEW_JOINT_EXTREMES:
        found.append(f"Only {plural(joint, 'row')} had every column extreme, so all is rough.")
    if analysis.comparison["misses_counts"].get(own_name(analysis.view), False):
        found.append(
            "The model plainly missed one of its counts on held-out rows. So trust each answer "
            "only as far as the count beside it agrees."
        )
    length = horizon.years.record_years
    if far := [period_name(analysis, period) for period in horizon.periods if period > length]:
        found.append(f"The values for {joined(far)} reach past the record, and rest on the model.")
    if "trend" in analysis.changes and analysis.changes["trend"].found:
        found.append(
            "The design values are averages over the whole record. Since there is a trend, they "
            "may not hold today."
        )
    if any(curve.date is not None for curve in analysis.curves.return_curves):
        found.append(
            "In the CSV files, a curve with a date holds for one row on that date alone"
            f"{', with each covariate at its median' * bool(study.covariates)}."
        )
    if study.is_yearly:
        found.append(
            "Each row is taken to hold its year's extremes, which need not have come on one day. A "
            "period is one over the yearly chance."
        )
    elif not study.is_dated:
        found.append(
            "With no dates, rows are taken to be independent. If they cluster, the intervals are "
            "too narrow."
        )
    failures = analysis.comparison["error"].dropna()
    return [*found, *(_failure(name, why) for name, why in failures.items()), *analysis.notes]


def _failure(name: str, error: str) -> str:
    cause = error.split(": ", 1)[-1].partition(". ")[0].removesuffix(".")
    return f"{name} could not be compared: {cause}."


def _design(analysis: Analysis, design: Design) -> str:
    study = analysis.study
    noun = event_name(analysis)

    def passing(values: dict[str, Estimate]) -> list[str]:
        shown = {name: ranged(printed(study, name, x)) for name, x in values.items()}
        return [f"{name} is {beyond(study, name)} {text}" for name, text in shown.items()]

    clauses = passing(design.levels)
    seen = list(design.levels_observed.values())
    if design.point_observed is not None:
        clauses.append(f"at one time, {joined(passing(design.point))}")
        seen.append(design.point_observed)
    if not clauses:
        return ""
    return (
        f"Once in {period_name(analysis, design.period)}: {'; '.join(clauses)}. The record should "
        f"have {plural(design.expected, noun, rough)} of each, and has {joined(map(str, seen))}."
    )


def _frequency(analysis: Analysis) -> str:
    study = analysis.study
    found = analysis.frequency
    horizon = analysis.horizon
    period = found.return_period
    noun = event_name(analysis)
    text = f"The event that {event(study, found.thresholds)} "
    passed = study.passes(np.array(list(found.thresholds.values())))
    if hidden := [name for name in caps(study) if not passed[:, study.names.index(name)].any()]:
        return f"{text}cannot be judged, since a cap hides it: that on {joined(hidden)}."
    if np.isinf(period.estimate):
        text += "lies past the end of the fitted range."
        if np.isfinite(period.lower):
            text += (
                f" It could still come as often as once in {rough(period.lower)} {horizon.unit}."
            )
    elif horizon.unit == "years" and period.estimate < 0.95:
        rates = Estimate(1 / period.estimate, 1 / period.upper, 1 / period.lower)
        text += f"comes {ranged(rates, rough)} times a year."
    else:
        text += f"comes once in {ranged(period, rough)} {horizon.unit}."
        if horizon.unit == "years":
            rate = 1 / period.estimate
            chance = rate if study.is_yearly else -np.expm1(-rate)
            text += f" Its chance in any one year is {percent(chance)}."
    text += (
        f" The record should have {plural(found.expected, noun, few)}, and has {found.observed:,}"
    )
    text += f", on {plural(found.observed_rows, row_name(study))}." if noun == "spell" else "."
    if not found.agrees:
        text += f" {DISAGREEMENT}: trust the count."
    hint = f" Give your own values with {study.request.option('event')}."
    return text + hint * (not study.request.event)


def _strength(analysis: Analysis) -> str:
    found = analysis.near
    low, high = found.counted.interval()
    share = found.model.estimate if found.agrees else found.counted.value
    if low <= found.if_independent <= high:
        lead = "There is no clear dependence."
    elif high < found.if_independent:
        lead = "The extremes avoid each other."
    else:
        lead = f"It is {'strong' if share > 0.5 else 'moderate' if share > 0.2 else 'weak'}."
    return (
        f"{lead} {_conditional(analysis.study, found)} If they were independent it would be "
        f"{percent(found.if_independent)}."
    )


def _far_tail(analysis: Analysis) -> str:
    chance = getattr(analysis.view.model, "dependence_probability_", None)
    further = _conditional(analysis.study, analysis.far)
    if chance is None:
        return f"One model cannot tell. A TailEnsemble weighs both kinds of tail. {further}"
    lasts = (
        "Probably." if chance > 0.75 else "Probably not." if chance < 0.25 else "That is unclear."
    )
    return (
        f"{lasts} The chance that the very rarest extremes still come together is put at "
        f"{min(max(chance, 0.01), 0.99):.0%}. {further}"
    )


def _conditional(study: Study, found: Strength) -> str:
    (first, level), *others = found.thresholds.items()
    return (
        f"When {event(study, {first: level})}, as on {percent(found.rarity[first])} of "
        f"{row_name(study)}s, {event(study, dict(others))} on {ranged(found.model, percent)} of "
        f"them; counted directly, {counted(found.counted)}, or {percent(found.counted.value)}."
    ) + f" {DISAGREEMENT}: trust the count." * (not found.agrees)


def _ranking(analysis: Analysis) -> str:
    table = analysis.comparison[analysis.comparison["error"].isna()]
    if table.empty:
        return "No model could be scored on held-out rows."
    close = [name for name in table.index[1:] if table.loc[name, "as_good_as_best"]]
    text = f"{analysis.best} scores best, on rows that it was not fitted to."
    if close:
        text += f" The rows cannot tell it from: {', '.join(close)}."
    if len(missed := table.index[table["misses_counts"]]):
        text += f" Whatever their scores, these miss the held-out counts: {', '.join(missed)}."
    own = own_name(analysis.view)
    whose = "the ensemble, which averages several" if own == ENSEMBLE else f"y{own[1:]}"
    return f"{text} Every answer here is that of {whose}."
