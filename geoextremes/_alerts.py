"""Warnings that point at the user's own line, and errors for missing extras."""

import contextlib
import importlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from types import ModuleType

from geoextremes.exceptions import DataWarning, ModelWarning

_LIBRARIES = ("geoextremes.", "sklearn.", "joblib.")
_QUIET = ContextVar[tuple[type[Warning], ...]]("quiet", default=())
_NOTES = ContextVar[list[str] | None]("notes", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first caller that is not library code."""
    if category in _QUIET.get():
        return
    if (notes := _NOTES.get()) is not None:
        notes.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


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


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module.partition('.')[0]!r}, which comes with the "
            f"{extra!r} extra, geoextremes[{extra}]. In a checkout, run: pip install '.[{extra}]'"
        ) from error
