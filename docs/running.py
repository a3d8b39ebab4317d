"""A ``run`` directive, which shows a block of Python with what it prints and what it draws."""

import contextlib
import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from docutils import nodes
from sphinx.util.docutils import SphinxDirective


class Run(SphinxDirective):
    """The blocks of one page share their variables. An error in one stops the build."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        code, output = "\n".join(self.content), io.StringIO()
        variables = self.env.temp_data.setdefault("run_variables", {})
        with (
            contextlib.redirect_stdout(output),
            warnings.catch_warnings(record=True) as caught,
            pd.option_context("display.width", 100, "display.max_columns", None),
        ):
            exec(compile(code, f"{self.env.docname}:{self.lineno}", "exec"), variables)
        said = [f"{warning.category.__name__}: {warning.message}" for warning in caught]
        found: list[nodes.Node] = [nodes.literal_block(code, code, language="python")]
        if text := "\n".join([*dict.fromkeys(said), output.getvalue()]).rstrip():
            found.append(nodes.literal_block(text, text, language="text"))
        return found + [self._image(number) for number in plt.get_fignums()]

    def _image(self, number: int) -> nodes.image:
        name = f"{self.env.docname.replace('/', '-')}-{self.env.new_serialno('run')}.png"
        path = Path(self.env.srcdir, "_build", "figures", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        plt.figure(number).savefig(path, dpi=110)
        plt.close(number)
        return nodes.image(uri=f"/_build/figures/{name}", alt="The figure that the code draws")


def setup(app: Any) -> None:
    """Register the directive."""
    plt.switch_backend("agg")
    plt.rcParams["figure.constrained_layout.use"] = True
    app.add_directive("run", Run)
