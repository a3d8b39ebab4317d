"""Holding a model or a transformer to the contract that the rest of the package relies on."""

import io
import pickle
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.base import clone

from geoextremes._alerts import quietly
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parallel import describe
from geoextremes._types import Model
from geoextremes.base._joint import GenerativeModel, JointModel
from geoextremes.base._model import DependenceModel
from geoextremes.base._transformer import MarginalTransformer, ResponseTransformer

_ROWS = 2000
_VALUES = np.r_[-np.inf, -8, -3, -1, 0, 0.5, 1, 2, 3, 5, 8, 15, np.inf]
_Rules = Iterator[tuple[str, Callable[[], object]]]


def check_contract(estimator: Model) -> None:
    """Fit copies of a model or a transformer to simulated rows, and check the rules that all keep.

    The rows are 2,000 dated pairs from a Gaussian copula: on Laplace margins for a model, and
    positive for a transformer.

    Parameters
    ----------
    estimator : DependenceModel or ResponseTransformer
        It is not changed. Seed it, if it has a ``random_state``.

    Raises
    ------
    AssertionError
        With a line for each rule that is broken.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> check_contract(HillADF())
    """
    if not isinstance(estimator, DependenceModel | ResponseTransformer):
        raise TypeError(
            f"{estimator!r} must be an instance of a subclass of geoextremes.base.DependenceModel "
            "or ResponseTransformer."
        )
    normal = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], _ROWS)
    is_model = isinstance(estimator, DependenceModel)
    values = convert(ndtr(normal), "uniform", "laplace") if is_model else np.exp(normal / 4)
    X = pd.DataFrame(values, pd.date_range("2000", periods=_ROWS, name="date"), ["a", "b"])
    broken = []
    with quietly():
        fit = clone(estimator).fit(X)
        for rule, holds in (
            *_shared(estimator, fit, X),
            *(_model if is_model else _transformer)(fit, X),
        ):
            try:
                broken += [] if holds() else [rule]
            except Exception as error:
                broken.append(f"{rule} ({describe(error)})")
    if broken:
        raise AssertionError("\n- ".join([f"{type(fit).__name__} breaks these rules:", *broken]))


def _through_pickle(fit: Model) -> Model:
    """Pickle the fit's state but not its classes, which may be defined where no import reaches."""
    classes: list[type] = []

    class Writer(pickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            if not isinstance(item, type):
                return None
            classes.append(item)
            return len(classes) - 1

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: int) -> type:
            return classes[place]

    Writer(saved := io.BytesIO()).dump(fit)
    return Reader(io.BytesIO(saved.getvalue())).load()


def _shared(estimator: Model, fit: Model, X: pd.DataFrame) -> _Rules:
    def answer(model: Model, rows: pd.DataFrame = X[::40]) -> Floats:
        return np.asarray(
            model.predict(rows) if hasattr(model, "predict") else model.transform(rows)
        )

    def same(other: Model, rtol: float = 1e-9) -> bool:
        return np.allclose(answer(other), answer(fit), rtol, atol=1e-5 * (rtol > 1e-9))

    added = set(vars(fit)) - set(vars(clone(estimator)))
    yield "fit leaves the parameters as they were", lambda: repr(fit) == repr(clone(estimator))
    yield "fitted attributes end or start with _", lambda: all("_" in k[0] + k[-1] for k in added)
    yield "a second fit repeats the first", lambda: same(clone(estimator).fit(X))
    yield "row order does not matter", lambda: same(clone(estimator).fit(X[::-1]), 1e-3)
    yield "a pickle gives the same answers", lambda: same(_through_pickle(fit))
    yield (
        "a row's answer does not depend on the other rows",
        lambda: np.allclose(answer(fit, X[:80:40]), answer(fit)[:2]),
    )


def _model(fit: Model, X: pd.DataFrame) -> _Rules:
    at = X.index[_ROWS // 2]
    tail = convert(0.95, "uniform", "laplace")

    def ask(points: Floats) -> Floats:
        """Ask the law itself, since ``predict`` clips what it gives."""
        seconds = np.full((len(points), int(fit.uses_covariates)), at.timestamp())
        return fit.law_.survival(convert(points, "laplace", fit.working_scale), seconds)

    def grid() -> Floats:
        return ask(np.stack(np.meshgrid(_VALUES, _VALUES), -1).reshape(-1, 2)).reshape(
            len(_VALUES), -1
        )

    def alone() -> list[float]:
        return [fit.predict(X[::20] * 0 + row).mean() for row in ([tail, -np.inf], [-np.inf, tail])]

    def drawn() -> float:
        return np.mean((fit.sample(20_000, at=at, random_state=0) > 1).all(axis=1))

    yield "survival lies between 0 and 1", lambda: (np.abs(grid() - 0.5) <= 0.5 + 1e-9).all()
    yield "survival runs from 1 to 0", lambda: np.allclose(grid()[[0, -1], [0, -1]], [1, 0])
    yield "survival never rises", lambda: all(np.diff(grid(), axis=k).max() < 1e-9 for k in (0, 1))
    yield "the score is finite", lambda: np.isfinite(fit.score(X))
    yield "eta lies between 0 and 1", lambda: 0 <= fit.eta(at=at) <= 1
    if isinstance(fit, JointModel):
        yield 'the law answers "survival"', lambda: "survival" in fit.law_.answers
        yield "each margin is standard", lambda: np.allclose(alone(), 0.05, rtol=0.05)
    if "rectangles" in fit.law_.answers:
        yield "no rectangle has a negative chance", lambda: np.diff(np.diff(grid()).T).min() > -1e-6
    if isinstance(fit, GenerativeModel):
        yield "samples follow survival", lambda: abs(drawn() - ask(np.ones((1, 2)))[0]) < 0.01


def _transformer(fit: Model, X: pd.DataFrame) -> _Rules:
    rising = pd.DataFrame(np.sort(X, axis=0), X.index[[_ROWS // 2] * _ROWS], X.columns)
    signs = np.where(getattr(fit, "reflected_", False), -1, 1)

    def levels() -> Floats:
        return np.sort(convert(fit.transform(X), fit.scale, "uniform"), axis=0)

    yield "each map rises", lambda: np.diff(fit.transform(rising) * signs, axis=0).min() > -1e-9
    yield "each map is finite", lambda: np.isfinite(fit.transform(X * 3)).all(axis=None)
    yield "backward undoes forward", lambda: np.allclose(fit.inverse_transform(fit.transform(X)), X)
    if isinstance(fit, MarginalTransformer):
        even = np.linspace(0, 1, _ROWS)[:, None]
        yield "the result is on standard margins", lambda: np.abs(levels() - even).max() < 0.1
