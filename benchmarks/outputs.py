"""Show that a change to the code changes no result.

Run ``python -m benchmarks.outputs before.json`` on the old code. On the new, the same command
finds that file, compares with it, and exits with 1 if any output has moved.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import geoextremes as gx
from geoextremes import measures
from geoextremes.base import DependenceModel, ResponseTransformer
from geoextremes.datasets import EllipticalCopula, MaxAutoregressive, make_scenario, make_sea_states

_TOLERANCE = 1e-9


def estimators(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield every public estimator of a kind, with its defaults and a seed."""
    for name in gx.__all__:
        if isinstance(found := getattr(gx, name), type) and issubclass(found, kind):
            seed = {"random_state": 0} if "random_state" in found().get_params() else {}
            yield name, found(**seed)


def outputs() -> Iterator[tuple[str, Any]]:
    sea = make_sea_states(8, random_state=0)
    for name, transformer in estimators(ResponseTransformer):
        X = np.log(sea).diff().dropna() if name == "GARCHFilter" else sea
        standard = transformer.fit(X).transform(X[::100])
        yield name, [standard, transformer.inverse_transform(3 * standard)]

    drifting = make_scenario("gaussian_linear").sample(3000, random_state=0).drop(columns="t")
    tables = {
        "drifting": drifting.set_axis(pd.date_range("2001", periods=3000)),
        "stormy": MaxAutoregressive(0.5, periods=3000).sample(random_state=0),
        "three": EllipticalCopula(0.5, 3, nu=5).sample(2000, scale="laplace", random_state=0),
    }
    for name, model in [*estimators(DependenceModel), ("paper", gx.GAMLimitSet(anchored=False))]:
        for rows, X in tables.items():
            if X.shape[1] <= (model.max_responses or 0):
                fit = clone(model).fit(X)
                yield f"{name}, {rows}", [fit.predict(3 * X[::100]), fit.score(X), fit.summary()]
            elif model.max_responses is None and rows != "three":
                yield f"{name}, {rows}", [clone(model).fit(X).predict(3 * X[::100])]

    for name in ("empirical_chi", "empirical_eta", "hill_eta"):
        yield name, [getattr(measures, name)(sea, 0.95)]
    yield (
        "others",
        [measures.peng_eta(sea), measures.draisma_eta(sea), measures.extremal_index(sea)],
    )

    fit = gx.JointExtremes(random_state=0).fit(sea)
    yield "levels", [fit.return_level(50), fit.return_period([6, 20]), fit.design_point(50)]
    yield "curves", [fit.years_.return_curve(10), fit.years_.contour(10)]
    yield "impact", [fit.impact(lambda x: x.prod(axis=1)).return_level(50), fit.events(size=20)]


def numbers(parts: list[Any]) -> list[float]:
    each = (x.select_dtypes("number") if isinstance(x, pd.DataFrame) else x for x in parts)
    return np.concatenate([np.ravel(np.asarray(x, dtype=float)) for x in each]).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    path = parser.parse_args().file
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        found = {name: numbers(parts) for name, parts in outputs()}
    total = f"{sum(map(len, found.values())):,} numbers from {len(found)} fits"
    if not path.exists():
        path.write_text(json.dumps(found))
        print(f"Wrote {total}.")
        return
    moved = [
        name
        for name, before in json.loads(path.read_text()).items()
        if len(before) != len(found.get(name, []))
        or not np.allclose(found[name], before, rtol=_TOLERANCE, atol=0, equal_nan=True)
    ]
    print(f"Of {total}, these have moved: {', '.join(moved) or 'none'}.")
    raise SystemExit(bool(moved))


if __name__ == "__main__":
    main()
