"""Warnings that point at the user's own line, and errors for missing extras."""

import contextlib
import importlib
import inspect
import re
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from itertools import compress
from types import ModuleType

from geoextremes.exceptions import DataWarning, ModelWarning

_LIBRARIES = ("geoextremes.", "sklearn.", "joblib.")
# Numbers, unless they are a column's name or part of one.
_FIGURES = re.compile(r"(?<![\w'])(?<!Column )\d[\d,.]*")
_QUIET = ContextVar[tuple[type[Warning], ...]]("quiet", default=())
_NOTES = ContextVar[list[str] | None]("notes", default=None)
_HEARD = ContextVar[list[str] | None]("heard", default=None)


def warn(finding: str, category: type[Warning], *, advice: str = "", is_echo: bool = False) -> None:
    """Warn from the first caller that is not library code, and only once in each of its calls.

    The ``advice`` is whatever only a Python user can take. A warning ``is_echo`` if an earlier step
    has said the same in the user's own terms. :func:`findings` reads both.
    """
    if category in _QUIET.get():
        return
    if (heard := _HEARD.get()) is not None and not is_echo:
        heard.append(finding)
    message = f"{finding} {advice}".rstrip()
    if (notes := _NOTES.get()) is not None:
        notes.append(message)
        return
    stack = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())]
    modules = [frame.f_globals.get("__name__", "") for frame in stack]
    ours = [module.startswith(_LIBRARIES) for module in modules]
    # Each fold of a search says the same thing, with slightly different figures.
    in_folds = any(".model_selection" in module for module in compress(modules, ours))
    gist = _FIGURES.sub("", message) if in_folds else message
    # What was said is kept in the outermost frame, so it is forgotten when that call returns.
    said = list(compress(stack, ours))[-1].f_locals.setdefault("_geoextremes_said", set())
    if gist not in said:
        warning = category(message)
        vars(warning).update(finding=finding, is_echo=is_echo)
        warnings.warn(warning, stacklevel=[*ours, False].index(False) + 1)
        said.add(gist)


def findings(caught: Iterable[warnings.WarningMessage]) -> list[str]:
    """Return what some warnings found, each once, for a reader who does not write Python."""
    said = (each.message for each in caught if issubclass(each.category, UserWarning))
    fresh = (warning for warning in said if not getattr(warning, "is_echo", False))
    return list(dict.fromkeys(getattr(warning, "finding", str(warning)) for warning in fresh))


@contextlib.contextmanager
def quietly(*others: type[Warning]) -> Iterator[None]:
    """Hold back warnings about the data and the model, and any ``others``, in this thread alone."""
    token = _QUIET.set((*_QUIET.get(), DataWarning, ModelWarning, *others))
    try:
        yield
    finally:
        _QUIET.reset(token)


@contextlib.contextmanager
def noting() -> Iterator[list[str]]:
    """Collect the package's warnings as text, in this thread alone."""
    token = _NOTES.set(notes := list[str]())
    try:
        yield notes
    finally:
        _NOTES.reset(token)


@contextlib.contextmanager
def overhearing(found: list[str]) -> Iterator[None]:
    """Let the package warn as usual, and also keep what each warning ``found``."""
    token = _HEARD.set(found)
    try:
        yield
    finally:
        _HEARD.reset(token)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module.partition('.')[0]!r}, which comes with the "
            f"{extra!r} extra, geoextremes[{extra}]. In a checkout, run: pip install '.[{extra}]'"
        ) from error
