"""The report as one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from geoextremes._version import __version__
from geoextremes.report import _figures as figures
from geoextremes.report._analysis import Analysis
from geoextremes.report._answers import Design
from geoextremes.report._changes import day
from geoextremes.report._findings import (
    DESIGN,
    DISAGREEMENT,
    RANKING,
    cautions,
    design_remarks,
    event_name,
    headlines,
    key,
    period_name,
)
from geoextremes.report._script import changed_settings, script
from geoextremes.report._wording import beyond, exact, joined, percent, plural, printed, rough


def page(analysis: Analysis) -> str:
    """Return the page: findings, figures, the models behind them, and the code."""
    study, request, index = analysis.study, analysis.study.request, analysis.study.table.index
    extremes = (
        f"{'high' if s > 0 else 'low'} {n}" for n, s in zip(study.names, study.signs, strict=True)
    )
    title = escape(f"Joint extremes of {joined(extremes)}")
    span = f", {day(index[0])} to {day(index[-1])}" if study.is_dated else ""
    about = (
        f"{', '.join(path.name for path in request.files)}: {len(index):,} "
        f"{'log returns' if request.log_returns else 'rows'}{span}. {key(analysis)}"
    )
    answers = headlines(analysis)
    ranking = answers.pop(RANKING)
    del answers[DESIGN]
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            f'<p class="about">{escape(about)}</p>',
            f'<section class="findings">{_tag("h2", DESIGN)}{_designs(analysis)}',
            *(_paragraph(remark) for remark in design_remarks(analysis)),
            '<div class="answers">',
            *(
                f"<div>{_tag('h2', q)}{_paragraph(text, lead=True)}</div>"
                for q, text in answers.items()
            ),
            "</div></section>",
            _list("What to distrust", cautions(analysis)),
            f"<h2>Figures</h2>{_gallery(figures.results(analysis))}",
            f"{_tag('h2', RANKING)}{_paragraph(ranking)}{_comparison(analysis)}",
            f"{_members(analysis)}{_gallery(figures.diagnostics(analysis))}",
            f"<h2>Reproduce it in Python</h2><pre><code>{escape(script(analysis))}</code></pre>",
            f'<p class="about">geoextremes {__version__}, seed {request.seed}.</p>',
            "</body>\n</html>\n",
        ]
    )


def _designs(analysis: Analysis) -> str:
    """Return a column for each period, and a row for each response alone and for all together."""
    study, noun, designs = analysis.study, event_name(analysis), analysis.designs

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
            cells[4] = ", ".join(f"{key}={value}" for key, value in changed) or "defaults"
        rows.append(list(map(escape, cells)))
    return _table(rows, "wide")


def _members(analysis: Analysis) -> str:
    weights = analysis.fit[-1].weights_.sort_values(ascending=False, kind="stable")
    members = (f"{name} {percent(weight)}" for name, weight in weights.items() if weight)
    return _tag("p", f"The ensemble's weights are: {', '.join(members)}.")


def _gallery(drawings: figures.Figures) -> str:
    items = []
    for caption, draw in drawings:
        figure, image = Figure(figsize=(5.2, 3.8), layout="constrained"), io.BytesIO()
        # A name in a script that the font lacks is drawn as boxes; the page's text has it right.
        with warnings.catch_warnings(action="ignore"):
            draw(ax=figure.subplots())
            figure.savefig(image, format="png", dpi=140, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        picture = f'<img src="{source}" alt="{escape(caption)}">'
        items.append(f"<figure>{picture}{_tag('figcaption', caption)}</figure>")
    return f'<div class="gallery">{"".join(items)}</div>'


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
