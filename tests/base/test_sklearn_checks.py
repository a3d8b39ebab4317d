"""scikit-learn's own estimator checks, on every public class."""

import re

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from tests.support import MODELS, TRANSFORMERS, laplace_frame, name

# The only refusals that excuse a check: its made-up data have the wrong responses, are too few, or
# lack time.
EXCUSES = re.compile(
    r"needs (from )?two (to \d+ )?responses|rows above the threshold|rows there are to fit"
    r"|one time covariate"
)


def causes(error):
    while error is not None:
        yield str(error)
        error = error.__cause__ or error.__context__


@pytest.mark.parametrize("estimator", MODELS + TRANSFORMERS, ids=name)
@pytest.mark.filterwarnings("ignore")
def test_checks_fail_only_for_the_data_they_make_up(estimator):
    estimator, is_model = clone(estimator), estimator in MODELS
    if is_model:
        estimator.set_params(margins="laplace")
    elif estimator.uses_covariates:
        estimator.set_params(covariates=0)
    results = check_estimator(estimator, on_fail=None)
    unexcused = {
        result["check_name"]: result["exception"]
        for result in results
        if result["status"] == "failed"
        and not (is_model and any(map(EXCUSES.search, causes(result["exception"]))))
    }
    assert not unexcused
    assert sum(result["status"] == "passed" for result in results) >= 15


@pytest.mark.parametrize("model", MODELS, ids=name)
@pytest.mark.filterwarnings("ignore:.*knows the diagonal only")
def test_the_excused_properties_hold_on_valid_data(model):
    """Pickling, dtypes, read-only input and missing values are in the contract tests."""
    X = laplace_frame(400).assign(t=np.arange(400.0)).to_numpy()
    model = clone(model).set_params(covariates=2)
    parameters, before = model.get_params(), set(vars(model))
    assert model.fit(X, None) is model
    assert model.get_params() == parameters
    assert all(key.endswith("_") or key.startswith("_") for key in set(vars(model)) - before)
    assert model.n_features_in_ == 3

    state, predicted = dict(vars(model)), model.predict(X[:50])
    assert vars(model).keys() == state.keys()
    assert all(vars(model)[key] is value for key, value in state.items())
    np.testing.assert_allclose(model.predict(X[:50][::-1])[::-1], predicted, rtol=1e-10)
    np.testing.assert_allclose(
        [model.predict(X[[i]])[0] for i in range(5)], predicted[:5], rtol=1e-10
    )
    np.testing.assert_allclose(model.fit(np.asfortranarray(X)).predict(X[:50].tolist()), predicted)
    with pytest.raises(ValueError, match="X has 2 features"):
        model.predict(X[:, :2])
    with pytest.raises(ValueError, match="Reshape your data"):
        model.predict(X[0])
