"""The report as one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from importlib.resources import files
from typing import Any

from matplotlib.figure import Figure

from geoextremes import plotting
from geoextremes._types import Model
from geoextremes._version import __version__
from geoextremes._view.view import View
from geoextremes.plotting._common import at_label
from geoextremes.report._analysis import LEVEL, Analysis
from geoextremes.report._findings import cautions, headlines
from geoextremes.report._plan import LIMIT_SET
from geoextremes.report._script import changed_settings, script


def page(analysis: Analysis) -> str:
    """Return the page: findings, figures, diagnostics, and the code."""
    table, request = analysis.table, analysis.request
    title = escape(f"Joint extremes of {' and '.join(table.columns)}")
    span = f", {at_label(table.index[0])} to {at_label(table.index[-1])}" if analysis.dated else ""
    about = (
        f"{', '.join(path.name for path in request.files)}: {len(table):,} "
        f"{'log returns' if request.log_returns else 'rows'}{span}; the {request.tail} tail."
    )
    answers = [
        _tag("h3", question) + _tag("p", text) for question, text in headlines(analysis).items()
    ]
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            f'<p class="about">{escape(about)}</p>',
            '<section class="findings"><h2>Findings</h2>',
            *answers,
            "<h3>What to distrust</h3><ul>",
            *(_tag("li", caution) for caution in cautions(analysis)),
            f"</ul></section><h2>Figures</h2>{_gallery(_results(analysis))}",
            f"<h2>Diagnostics</h2>{_comparison(analysis)}{_gallery(_diagnostics(analysis))}",
            f"<h2>Reproduce it in Python</h2><pre><code>{escape(script(analysis))}</code></pre>",
            f'<p class="about">geoextremes {__version__}, seed {request.seed}.</p>',
            "</body>\n</html>\n",
        ]
    )


def _results(analysis: Analysis) -> Iterable[tuple[str, Callable[..., Any]]]:
    X, best, p, at = (
        analysis.table,
        analysis.fits[analysis.best],
        list(analysis.chances),
        analysis.dates,
    )
    yield (
        f"Return curves ({analysis.best}): both variables pass any one point with probability p.",
        partial(plotting.plot_return_curves, best, p, X, at=_dates_that_matter(best, at)),
    )
    if limit_set := analysis.fits.get(LIMIT_SET):
        yield (
            "Return-level sets (GAM limit set): a row falls outside with probability p.",
            partial(plotting.plot_return_level_sets, limit_set, p, X, at=at),
        )
        yield (
            "The limit set. The nearer it comes to the top right corner, the more the two "
            f"variables reach their {analysis.request.tail} extremes together.",
            partial(plotting.plot_limit_set, limit_set, X, at=at),
        )
        if analysis.dated:
            yield (
                f"When one variable passes its {LEVEL:.0%} level for the date, how often the other "
                "does too (GAM limit set).",
                partial(plotting.plot_over_time, limit_set, X, "chi", LEVEL),
            )
    if analysis.intensity is not None:
        yield (
            "How frequent joint extremes were, relative to the average, with a 95% band. Each "
            "tick is one of them.",
            partial(plotting.plot_intensity, analysis.intensity),
        )


def _diagnostics(analysis: Analysis) -> Iterable[tuple[str, Callable[..., Any]]]:
    X, best = analysis.table, analysis.fits[analysis.best]
    yield (
        "Held-out scores, with one standard error of the difference from the best.",
        partial(plotting.plot_comparison, analysis.comparison),
    )
    yield (
        f"The chance that one variable is extreme given the other, by level ({analysis.best}).",
        partial(plotting.plot_chi, best, X, at=_dates_that_matter(best, analysis.dates)),
    )
    yield (
        f"Residuals ({analysis.best}). A good fit stays near the grey envelope.",
        partial(plotting.plot_qq, best, X),
    )
    yield "The fitted margins. Look at the two ends.", partial(plotting.plot_margins_qq, best, X)


def _dates_that_matter(pipeline: Model, dates: list[Any]) -> Any:
    return dates if View(pipeline).varies else None


def _gallery(figures: Iterable[tuple[str, Callable[..., Any]]]) -> str:
    items = []
    for caption, draw in figures:
        figure, image = Figure(figsize=(5.2, 4.2), layout="constrained"), io.BytesIO()
        # A name in a script that the font lacks is drawn as boxes; the page's text has it right.
        with warnings.catch_warnings(action="ignore"):
            draw(ax=figure.subplots())
            figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        picture = f'<img src="{source}" alt="{escape(caption)}">'
        items.append(f"<figure>{picture}{_tag('figcaption', caption)}</figure>")
    return f'<div class="gallery">{"".join(items)}</div>'


def _comparison(analysis: Analysis) -> str:
    rows = [
        "".join(_tag("th", x) for x in ("Model", "Score", "From best", "Std. error", "Settings"))
    ]
    for name, row in analysis.comparison.iterrows():
        cells = [name, "failed", "", "", ""]
        if name in analysis.fits:
            changed = changed_settings(analysis.fits[name][-1]).items()
            cells[1:4] = (f"{row[key]:.5f}" for key in ("score", "difference", "standard_error"))
            cells[4] = ", ".join(f"{key}={value}" for key, value in changed) or "defaults"
            cells[0] = f"{name} (misses the counts)" if row["misses_counts"] else name
        rows.append("".join(_tag("td", cell) for cell in cells))
    return f'<div class="wide"><table>{"".join(f"<tr>{row}</tr>" for row in rows)}</table></div>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
