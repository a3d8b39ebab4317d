"""Running tasks through joblib, with a progress bar where someone is watching."""

import contextlib
import importlib
import multiprocessing
import operator
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from joblib import wrap_non_picklable_objects
from joblib.externals.loky import ProcessPoolExecutor
from sklearn.utils.parallel import Parallel, delayed

T = TypeVar("T")


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Show a bar in a terminal or a notebook, once the work has taken a second."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not watched or multiprocessing.parent_process() is not None:
        return items
    from tqdm.auto import tqdm

    return tqdm(items, description, total, leave=False, delay=1)


def run_each(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    share: bool = True,
) -> Iterable[T]:
    """Yield ``function(*task)`` for each task, in order, on whichever backend is active.

    Tasks are drawn only as workers come free. If they ``share`` their arrays, joblib keeps each
    large one in shared memory until all are done.
    """
    settings = {} if share else {"max_nbytes": None}
    try:
        parallel = Parallel(n_jobs, return_as="generator", **settings)
    except ValueError:
        # The multiprocessing backend neither yields as it goes nor sends closures.
        sendable = (wrap_non_picklable_objects(partial(function, *task), False) for task in tasks)
        return Parallel(n_jobs, **settings)(delayed(operator.call)(task) for task in sendable)
    return parallel(delayed(function)(*task) for task in tasks)


def run_all(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    description: str,
) -> list[T]:
    """Return what :func:`run_each` yields, with a progress bar."""
    return list(progress(run_each(function, tasks, n_jobs), description, len(tasks)))


@contextlib.contextmanager
def second_core(module: str) -> Iterator[Callable[[Callable[[], T]], Callable[[], T]]]:
    """Start one worker, which imports a ``module`` at once so as to be ready.

    This gives a function that hands the worker some work, and returns another that waits for it.
    """
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    executor = ProcessPoolExecutor(1, env=one_thread)
    try:
        executor.submit(_load, module)
        yield lambda work: executor.submit(work).result
    finally:
        executor.shutdown(kill_workers=True)


def _load(module: str) -> None:
    importlib.import_module(module)


def describe(error: Exception) -> str:
    """Put a failure in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"
