"""A change with the season, the years or a covariate, as a verdict and a small table."""

from geoextremes.report._analysis import Analysis
from geoextremes.report._changes import CLEAR, Change
from geoextremes.report._wording import (
    DISAGREEMENT,
    counted,
    counted_share,
    event,
    few,
    joined,
    p_value,
    row_name,
)

_QUESTIONS = {"season": "Does it have a season?", "trend": "Does it change over time?"}


def question(term: str) -> str:
    """Ask about the season, the trend or a covariate."""
    return _QUESTIONS.get(term, f"Does it change with {term}?")


def verdict(analysis: Analysis, term: str) -> str:
    """Answer that, and say which of the two tests decided it."""
    change = analysis.changes.get(term)
    if change is None and term == "trend":
        return "The rows have no dates to tell by."
    if change is None and analysis.study.is_yearly:
        return "Yearly rows cannot show one."
    if change is None:
        return "That takes dates in several seasons, over two years or more."

    def differs(p: float) -> str:
        return f"{'differs' if p < CLEAR else 'does not clearly differ'} ({p_value(p)})"

    text = (
        f"{_lead(analysis.changes, term)} Frequency {differs(change.frequency_p_value)}. "
        f"Dependence {differs(change.dependence_p_value)}."
    )
    missed = [group.name for group in change.groups if not group.joint.admits(group.expected)]
    return f"{text} {DISAGREEMENT} for {joined(missed)}." if missed else text


def table(analysis: Analysis, change: Change) -> list[list[str]]:
    """Return a heading, and a row for each group."""
    rows = [["", f"Joint {row_name(analysis.study)}s", "Expected", "Together"]]
    for group in change.groups:
        expected = few(group.expected * group.joint.of)
        rows.append([group.name, counted(group.joint), expected, counted_share(group.together)])
    return rows


def legend(analysis: Analysis) -> str:
    """Say how to read those tables."""
    study, rows = analysis.study, f"{row_name(analysis.study)}s"
    first, *others = study.names
    by_month = " and calendar month" * any(each.by_month for each in analysis.changes.values())
    return (
        f"On joint {rows}, {event(study, analysis.near.thresholds)}; the model gives the number "
        f"expected. Together is how often {joined(others)} {'are' if others[1:] else 'is'} in the "
        f"most extreme {study.near:.0%} when {first} is, within each line{by_month}."
    )


def _lead(changes: dict[str, Change], term: str) -> str:
    if changes[term].found:
        return "Yes, there is evidence of a trend." if term == "trend" else "Yes."
    if term == "season":
        return "There is no clear evidence of one."
    if term == "trend" and "season" in changes and changes["season"].found:
        return "It changes with the season, but shows no clear trend over the years."
    return "There is no clear evidence that it does."
