"""Sphinx settings. The plot directive runs the examples as the manual is built."""

from typing import Any

from geoextremes import __version__

project = "geoextremes"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "matplotlib.sphinxext.plot_directive",
]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_custom_sections = [("Attributes", "params_style")]
plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False


def setup(app: Any) -> None:
    """Leave the methods that come from scikit-learn to its own manual."""

    def skip(app: Any, what: str, name: str, member: Any, *rest: Any) -> bool | None:
        return str(getattr(member, "__module__", "")).startswith("sklearn") or None

    app.connect("autodoc-skip-member", skip)
