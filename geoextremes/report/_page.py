"""The report as one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files

import numpy as np
from matplotlib.figure import Figure

from geoextremes._version import __version__
from geoextremes.report import _figures as figures
from geoextremes.report import _verdicts as verdicts
from geoextremes.report._analysis import Analysis
from geoextremes.report._answers import Design
from geoextremes.report._findings import (
    DESIGN,
    RANKING,
    cautions,
    design_remarks,
    event_name,
    headlines,
    key,
    period_name,
)
from geoextremes.report._rivals import weights
from geoextremes.report._script import changed_settings, script
from geoextremes.report._storms import Peak
from geoextremes.report._wording import (
    DISAGREEMENT,
    beyond,
    exact,
    joined,
    once_in,
    percent,
    plural,
    printed,
    rough,
)


def page(analysis: Analysis) -> str:
    """Return the page: findings, the record, figures, the models behind them, and the code."""
    # These are drawn first, while the comparison of models may still be running.
    record = _picture(*figures.record(analysis))
    results = _gallery(figures.results(analysis))
    study = analysis.study
    extremes = (
        f"{'high' if s > 0 else 'low'} {n}" for n, s in zip(study.names, study.signs, strict=True)
    )
    title = escape(f"Joint extremes of {joined(extremes)}")
    answers = headlines(analysis)
    ranking = answers.pop(RANKING)
    del answers[DESIGN]
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    seed = "" if analysis.seed is None else f", seed {analysis.seed}"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            _note(_about(analysis)),
            f'<section class="findings">{_tag("h2", DESIGN)}{_designs(analysis)}',
            *(_paragraph(remark) for remark in design_remarks(analysis)),
            f"{_answers(analysis, answers)}</section>",
            *(
                f"{_tag('h2', x.question)}{_paragraph(x.text, lead=True)}"
                + _plain_table(x.table, "wide")
                for x in analysis.extras.values()
            ),
            _list("What to distrust", cautions(analysis)),
            f"<h2>The record, and its largest {event_name(analysis)}s</h2>",
            f'<div class="record">{record}</div>{_storms(analysis)}',
            f"<h2>Figures</h2>{results}",
            f"{_tag('h2', RANKING)}{_paragraph(ranking)}{_comparison(analysis)}",
            f"{_fitted(analysis)}{_gallery(figures.diagnostics(analysis))}",
            f"<h2>Reproduce it in Python</h2><pre><code>{escape(script(analysis))}</code></pre>",
            _note(f"geoextremes {__version__}{seed}."),
            "</body>\n</html>\n",
        ]
    )


def _about(analysis: Analysis) -> str:
    study, request = analysis.study, analysis.study.request
    source = f"{', '.join(path.name for path in request.files)}: " * bool(request.files)
    rows = f"{len(study.table):,} {'log returns' if request.log_returns else 'rows'}"
    span = f", {study.date(0)} to {study.date(-1)}" if study.is_dated else ""
    return f"{source}{rows}{span}. {key(analysis)}"


def _answers(analysis: Analysis, answers: dict[str, str]) -> str:
    """Set each answer under its question, with the table of any change."""
    tables = {
        verdicts.question(term): _plain_table(verdicts.table(analysis, change), "groups")
        for term, change in analysis.changes.items()
    }
    blocks = (
        f"<div>{_tag('h2', asked)}{_paragraph(text, lead=True)}{tables.get(asked, '')}</div>"
        for asked, text in answers.items()
    )
    legend = _note(verdicts.legend(analysis)) if tables else ""
    return f'<div class="answers">{"".join(blocks)}</div>{legend}'


def _designs(analysis: Analysis) -> str:
    """Return a column for each period, and a row for each response alone and for all together."""
    study = analysis.study
    noun = event_name(analysis)
    designs = analysis.designs

    def value(design: Design, name: str, joint: bool) -> str:
        x = printed(study, name, (design.point if joint else design.levels)[name])
        ends = f"({exact(x.lower)} to {exact(x.upper)})"
        return f"<strong>{exact(x.estimate)}</strong> <span>{ends}</span>"

    def seen(design: Design, count: int | None) -> str:
        return _tag("small", f"{plural(count or 0, noun)} seen, {rough(design.expected)} expected")

    rows = [["", *(f"Once in {period_name(analysis, design.period)}" for design in designs)]]
    rows += [
        [
            escape(f"{name} {beyond(study, name)}"),
            *(value(d, name, False) + seen(d, d.levels_observed[name]) for d in designs),
        ]
        for name in designs[0].levels
    ]
    if designs[0].point:
        names = "".join(
            _tag("div", f"{'and ' * bool(j)}{name} {beyond(study, name)}")
            for j, name in enumerate(study.names)
        )
        points = ("".join(f"<div>{value(d, n, True)}</div>" for n in study.names) for d in designs)
        cells = (text + seen(d, d.point_observed) for text, d in zip(points, designs, strict=True))
        rows.append([f"{names}<small>at one time: the design point</small>", *cells])
    return _table(rows, "design") if len(rows) > 1 else ""


def _comparison(analysis: Analysis) -> str:
    rows = [["Model", "Score", "From best", "Std. error", "Settings"]]
    for name, row in analysis.comparison.iterrows():
        cells = [name, "failed", "", "", ""]
        if not isinstance(row["error"], str):
            changed = changed_settings(analysis.rivals[name][-1]).items()
            cells[0] = f"{name} (misses the counts)" if row["misses_counts"] else name
            cells[1:4] = (f"{row[key]:.5f}" for key in ("score", "difference", "standard_error"))
            cells[4] = (
                ", ".join(f"{key}={value}" for key, value in changed if key != "random_state")
                or "defaults"
            )
        rows.append(cells)
    return _plain_table(rows, "wide")


def _storms(analysis: Analysis) -> str:
    """Return a row for each of the largest storms, with the period of each of its peaks."""
    study, horizon = analysis.study, analysis.horizon

    def cell(peak: Peak, date: str | None) -> str:
        values = ", ".join(exact(float(f"{x:.4g}")) for x in peak.values.values())
        period = "at a cap" if np.isnan(peak.period) else once_in(peak.period, horizon.unit)
        when = _tag("small", peak.date or "") * (peak.date != date)
        return f"<strong>{values}</strong> {_tag('span', f'({period})')}{when}"

    rows = [["", "Date" if study.is_dated else "Row", *map(escape, study.names), "At one time"]]
    for number, storm in enumerate(analysis.storms, 1):
        first = storm.rarest
        cells = (cell(peak, first.date) for peak in (*storm.peaks.values(), storm.together))
        rows.append([str(number), escape(first.date or f"{first.row + 1:,}"), *cells])
    return _table(rows, "storms") + _note(
        "Beside each value is how often the model expects it to be passed. The largest of a column "
        f"should have about the record's own length, {rough(horizon.years.record_years)} "
        f"{horizon.unit}. Values at one time are rarer, since there are many ways to be extreme."
    )


def _fitted(analysis: Analysis) -> str:
    """Say what the fit chose, and why."""
    chosen = analysis.fit.summary().loc["margins"]
    text = f"The margins are {chosen['choice']}: {chosen['reason']}."
    if len(shares := weights(analysis.view).sort_values(ascending=False, kind="stable")) > 1:
        members = (f"{name} {percent(weight)}" for name, weight in shares.items() if weight)
        text += f" The ensemble's weights are: {', '.join(members)}."
    return _tag("p", text)


def _gallery(drawings: figures.Figures) -> str:
    def on_axes(draw: Callable[..., object]) -> Callable[[Figure], object]:
        return lambda figure: draw(ax=figure.subplots())

    pictures = (_picture(caption, on_axes(draw)) for caption, draw in drawings)
    return f'<div class="gallery">{"".join(pictures)}</div>'


def _picture(caption: str, draw: Callable[[Figure], object]) -> str:
    figure = Figure(figsize=(5.2, 3.8))
    image = io.BytesIO()
    # A name in a script that the font lacks is drawn as boxes; the page's text has it right.
    with warnings.catch_warnings(action="ignore"):
        draw(figure)
        # A layout engine would draw each figure twice over.
        figure.tight_layout(pad=0.4)
        figure.set_layout_engine(None)
        figure.savefig(image, format="png", dpi=140, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    picture = f'<div><img src="{source}" alt="{escape(caption)}"></div>'
    return f"<figure>{picture}{_tag('figcaption', caption)}</figure>"


def _note(text: str) -> str:
    return f'<p class="about">{escape(text)}</p>'


def _plain_table(rows: list[list[str]], style: str) -> str:
    return _table([list(map(escape, row)) for row in rows], style)


def _paragraph(text: str, lead: bool = False) -> str:
    """Mark any disagreement and, with ``lead``, a first sentence that is a verdict."""
    verdict, stop, rest = text.partition(". ")
    if lead and rest and not any(map(str.isdigit, verdict)):
        marked = f"<strong>{escape(verdict + stop)}</strong>{escape(rest)}"
    else:
        marked = escape(text)
    return f"<p>{marked.replace(DISAGREEMENT, f'<mark>{DISAGREEMENT}</mark>')}</p>"


def _list(heading: str, items: Iterable[str]) -> str:
    entries = "".join(_tag("li", item) for item in items)
    return f"{_tag('h2', heading)}<ul>{entries}</ul>" if entries else ""


def _table(rows: list[list[str]], style: str) -> str:
    """Lay out cells that are HTML already. The first row and column are headings."""
    heading = "".join(f"<th>{cell}</th>" for cell in rows[0])
    body = (
        f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for name, *cells in rows[1:]
    )
    return f'<div class="{style}"><table><tr>{heading}</tr>{"".join(body)}</table></div>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
