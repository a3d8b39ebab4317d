"""Sphinx settings. The run directive runs the examples as the manual is built."""

import sys
from pathlib import Path
from typing import Any

from geoextremes import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "geoextremes"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "running",
]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath", "deflist"]
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_custom_sections = [("Attributes", "params_style")]


def setup(app: Any) -> None:
    """Leave the methods that come from scikit-learn to its own manual."""

    def skip(app: Any, what: str, name: str, member: Any, *rest: Any) -> bool | None:
        return str(getattr(member, "__module__", "")).startswith("sklearn") or None

    app.connect("autodoc-skip-member", skip)
