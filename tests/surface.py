"""The public surface of the package, as data. ``python -m tests.surface`` prints it."""

import importlib
import inspect
import json
from pathlib import Path

from geoextremes.cli._parser import build_parser

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
MODULES = ["", ".base", ".copulas", ".datasets", ".exceptions", ".io", ".measures"]
MODULES += [".model_selection", ".impacts", ".plotting", ".uncertainty", ".years"]


def parameters(function):
    """Return each parameter as its name, with * if it is keyword-only, and its default."""
    marks = {"KEYWORD_ONLY": "*", "VAR_KEYWORD": "**", "VAR_POSITIONAL": "..."}
    return [
        marks.get(p.kind.name, "") + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def names():
    """Return every public name, with its parameters if it has any."""
    found = {}
    for module in MODULES:
        public = importlib.import_module(f"geoextremes{module}")
        for name in public.__all__:
            value, path = getattr(public, name), f"{module}.{name}".lstrip(".")
            plain = not callable(value) or (isinstance(value, type) and issubclass(value, Warning))
            found[path] = None if plain else parameters(value)
            for key in dir(value) if isinstance(value, type) and not plain else ():
                member = inspect.getattr_static(value, key)
                own = getattr(getattr(member, "fget", member), "__module__", None) or ""
                if not key.startswith("_") and own.startswith("geoextremes"):
                    method = getattr(value, key)
                    found[f"{path}.{key}"] = parameters(method) if callable(method) else None
    return found


def flags():
    """Return each command's flags, with how many values they take and which."""
    actions = build_parser()._actions  # noqa: SLF001 - argparse has no public way to list them.
    commands = next(a.choices for a in actions if isinstance(a.choices, dict))
    return {
        f"{command} {flag}": [action.nargs, *(action.choices or ())]
        for command, parser in commands.items()
        for action in parser._actions  # noqa: SLF001
        for flag in action.option_strings or [action.dest]
    }


def keys(value, prefix=""):
    """Return the path to every key of some JSON."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {f"{prefix}{k}" for k in value}.union(
        *(keys(v, f"{prefix}{k}/") for k, v in value.items())
    )


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags()}))
