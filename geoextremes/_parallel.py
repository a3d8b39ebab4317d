"""Running tasks through joblib, with a progress bar where someone is watching."""

import operator
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

from joblib import wrap_non_picklable_objects
from sklearn.utils.parallel import Parallel, delayed

T = TypeVar("T")


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Show a bar in a terminal or a notebook, once the work has taken a second."""
    from tqdm.auto import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(items, description, total, leave=False, disable=not watched, delay=1)


def run_each(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterable[T]:
    """Yield ``function(*task)`` for each task, in order, on whichever backend is active.

    Tasks are drawn only as workers come free.
    """
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:
        # The multiprocessing backend neither yields as it goes nor sends closures.
        sendable = (wrap_non_picklable_objects(partial(function, *task), False) for task in tasks)
        return Parallel(n_jobs)(delayed(operator.call)(task) for task in sendable)
    return parallel(delayed(function)(*task) for task in tasks)


def run_all(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    description: str,
) -> list[T]:
    """Return what :func:`run_each` yields, with a progress bar."""
    return list(progress(run_each(function, tasks, n_jobs), description, len(tasks)))


def describe(error: Exception) -> str:
    """Put a failure in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"
