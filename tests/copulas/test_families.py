import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from geoextremes import ParametricCopula
from geoextremes.copulas import FAMILIES, Uniform

TYPICAL = {
    "gaussian": [-0.6],
    "student_t": [0.5, 3.5],
    "frank": [-4],
    "clayton": [1.5],
    "joe": [2.2],
    "gumbel": [1.8],
    "inverted_gumbel": [2.5],
    "husler_reiss": [1.4],
    "galambos": [0.9],
    "coles_tawn": [0.4, 3],
}
INDEPENDENT = dict.fromkeys(["gaussian", "frank", "clayton", "husler_reiss", "galambos"], (0,))
INDEPENDENT |= dict.fromkeys(["joe", "gumbel", "inverted_gumbel"], (1,)) | {"coles_tawn": (0, 0)}
U, V = np.random.default_rng(0).uniform(0.02, 0.98, (2, 60))

every_family = pytest.mark.parametrize("name", FAMILIES)


def at(function, u, v):
    return function(Uniform.of(u), Uniform.of(v))


@every_family
def test_density_and_conditional_are_derivatives_of_the_distribution(name):
    family, h = FAMILIES[name](*TYPICAL[name]), 1e-5
    slope = (at(family.cdf, U + h, V) - at(family.cdf, U - h, V)) / (2 * h)
    assert_allclose(at(family.conditional, U, V), slope, atol=2e-6)
    density = (at(family.conditional, U, V + h) - at(family.conditional, U, V - h)) / (2 * h)
    assert_allclose(np.exp(at(family.log_density, U, V)), density, rtol=1e-5, atol=1e-6)
    assert_allclose(at(family.survival, U, V), 1 - U - V + at(family.cdf, U, V), atol=1e-9)


@pytest.mark.parametrize("name", list(FAMILIES)[:7])
def test_pyvinecopulib_agrees(name):
    pv = pytest.importorskip("pyvinecopulib")
    theirs = pv.Bicop(
        family=getattr(pv.BicopFamily, name.removeprefix("inverted_").removesuffix("_t")),
        rotation=180 * name.startswith("inverted"),
        parameters=np.c_[
            [0.5, 4.0] if name == "student_t" else np.array(TYPICAL[name], dtype=float)
        ],
    )
    ours, points = FAMILIES[name](*theirs.parameters.ravel()), np.asfortranarray(np.c_[U, V])
    assert_allclose(np.exp(at(ours.log_density, U, V)), theirs.pdf(points), rtol=1e-6)
    assert_allclose(at(ours.cdf, U, V), theirs.cdf(points), atol=1e-7)
    assert_allclose(at(ours.conditional, U, V), theirs.hfunc1(points), atol=1e-7)
    assert ours.kendall_tau() == pytest.approx(theirs.tau, abs=1e-5)


def exact_cdf(name, u, v):
    (a, *rest), x, y = map(mpmath.mpf, TYPICAL[name]), -mpmath.log(u), -mpmath.log(v)
    if name == "frank":
        return -mpmath.log(1 + mpmath.expm1(-a * u) * mpmath.expm1(-a * v) / mpmath.expm1(-a)) / a
    if name == "clayton":
        return (u**-a + v**-a - 1) ** (-1 / a)
    if name == "joe":
        return 1 - (1 - (1 - (1 - u) ** a) * (1 - (1 - v) ** a)) ** (1 / a)
    if name == "gumbel":
        return mpmath.exp(-((x**a + y**a) ** (1 / a)))
    if name == "galambos":
        return u * v * mpmath.exp((x**-a + y**-a) ** (-1 / a))
    if name == "husler_reiss":
        return mpmath.exp(
            -sum(s * mpmath.ncdf(1 / a + a / 2 * mpmath.log(s / t)) for s, t in ((x, y), (y, x)))
        )
    b, q = rest[0], a * y / (a * y + rest[0] * x)
    return mpmath.exp(
        -x * mpmath.betainc(a + 1, b, q, 1, True) - y * mpmath.betainc(a, b + 1, 0, q, True)
    )


@pytest.mark.parametrize(
    "name", ["frank", "clayton", "joe", "gumbel", "galambos", "husler_reiss", "coles_tawn"]
)
def test_both_corners_keep_their_relative_precision(name):
    family, (u, v) = FAMILIES[name](*TYPICAL[name]), (Uniform.of([1e-14]), Uniform.of([3e-13]))
    with mpmath.workdps(80):
        s, t = mpmath.mpf(1e-14), mpmath.mpf(3e-13)
        expected = float(exact_cdf(name, s, t)), float(s + t - 1 + exact_cdf(name, 1 - s, 1 - t))
    assert_allclose([family.cdf(u, v)[0], family.survival(~u, ~v)[0]], expected, rtol=1e-6)


@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.5, 0.999])
def test_the_gaussian_corner_matches_quadrature(rho):
    x, y, spread = stats.norm.ppf(1e-8), stats.norm.ppf(3e-8), np.sqrt(1 - rho**2)
    s = np.linspace(x - 6, x, 600_001)
    expected = np.trapezoid(stats.norm.pdf(s) * stats.norm.cdf((y - rho * s) / spread), s)
    assert at(FAMILIES["gaussian"](rho).cdf, [1e-8], [3e-8])[0] == pytest.approx(
        expected, rel=1e-4, abs=0
    )


@every_family
@given(data=st.data(), logits=st.tuples(st.floats(-80, 80), st.floats(-80, 80)))
def test_everything_is_finite_wherever_a_fit_can_go(name, data, logits):
    family = FAMILIES[name](
        *(data.draw(st.floats(p.low, p.high)) for p in FAMILIES[name].parameters)
    )
    u, v = (Uniform.from_logit(np.array([logit])) for logit in logits)
    assert np.isfinite(family.log_density(u, v))
    for function in (family.cdf, family.survival, family.conditional):
        assert -1e-9 <= function(u, v) <= 1 + 1e-9


@pytest.mark.parametrize("name", INDEPENDENT)
def test_independence_has_density_one(name):
    model = ParametricCopula.from_params(name, INDEPENDENT[name])
    assert_allclose(model.score_samples(np.c_[U, V]), 0, atol=1e-9)
    assert (model.eta(), model.family_.chi()) == pytest.approx((0.5, 0))


@pytest.mark.parametrize(
    ("name", "value"), [("gumbel", 60), ("frank", 80), ("frank", -80), ("joe", 20)]
)
def test_very_strong_dependence(name, value):
    model = ParametricCopula.from_params(name, [value])
    assert np.isfinite(
        model.score_samples([[1e-12, 2e-12], [1 - 1e-12, 1 - 2e-12], [1e-9, 1 - 1e-9]])
    ).all()
    draws = model.sample(2000, random_state=0)
    assert 0 < draws.min() < draws.max() < 1
    assert ParametricCopula(name).fit(draws).params_[0] == pytest.approx(value, rel=0.1)


def test_frank_80_at_the_centre():
    assert ParametricCopula.from_params("frank", [80]).cdf([[0.5, 0.5]])[0] == pytest.approx(
        0.4913, abs=5e-5
    )


@every_family
def test_samples_give_back_the_parameters_tau_and_the_limits(name):
    truth = ParametricCopula.from_params(name, TYPICAL[name])
    X = truth.sample(5000, random_state=0)
    model = ParametricCopula(name).fit(X)
    assert (np.abs(model.params_ - TYPICAL[name]) < 4 * model.standard_errors_).all()
    assert truth.kendall_tau() == pytest.approx(stats.kendalltau(*X.T).statistic, abs=0.03)
    assert model.aic_ == pytest.approx(2 * len(model.params_) - 2 * model.score_samples(X).sum())
    assert truth.chi(1 - 1e-14) == pytest.approx(truth.family_.chi(), abs=1e-3)
    slope = np.log(truth.chi(1 - 1e-14) / truth.chi(1 - 1e-12)) / np.log(0.01)
    assert 1 / (1 + slope) == pytest.approx(truth.eta(), abs=0.01)


def test_the_gaussian_standard_error_is_the_textbook_one():
    model = ParametricCopula().fit(
        ParametricCopula.from_params("gaussian", [0.6]).sample(20_000, random_state=0)
    )
    assert model.standard_errors_[0] == pytest.approx(0.64 / np.sqrt(1.36 * 20_000), rel=0.05)


def test_parameters_outside_a_family_are_refused():
    with pytest.raises(ValueError, match="alpha must be from 1"):
        ParametricCopula.from_params("gumbel", [0.5])
    with pytest.raises(ValueError, match="rho, nu"):
        ParametricCopula.from_params("student_t", [0.5])
