"""The conditional extremes model of Heffernan and Tawn (2004), with normal residuals."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_exceedances, check_number
from geoextremes._tables.bounds import response_index
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Table
from geoextremes.measures._pairs import ranked_pair


@dataclass(frozen=True)
class ConditionalFit:
    """Given a large x, the other variable is ``alpha x + x**beta Z``, with Z ~ N(mu, sigma**2)."""

    alpha: float
    beta: float
    mu: float
    sigma: float


def heffernan_tawn(
    X: Table, tau: float = 0.95, *, given: int | str = 0, covariates: Columns = "auto"
) -> ConditionalFit:
    """Fit the conditional extremes model on exponential margins, by maximum likelihood.

    Parameters
    ----------
    X : array or data frame
        Two responses, on any margins: only their ranks are used.
    tau : float, default=0.95
        The quantile level of the conditioning variable's threshold.
    given : {0, 1} or str, default=0
        The conditioning variable.
    covariates : "auto", None, or column names or positions
        Columns to leave aside.

    Returns
    -------
    ConditionalFit
        With ``alpha`` and ``beta`` both in [0, 1].

    Examples
    --------
    >>> from geoextremes.datasets import Logistic
    >>> heffernan_tawn(Logistic(0.3).sample(20_000, random_state=0)).alpha > 0.9
    True
    """
    pair = ranked_pair(X, covariates)
    own = response_index(Schema.infer(X, covariates), given, "given")
    large = pair[:, own] > np.quantile(pair[:, own], check_number("tau", tau))
    check_exceedances(large.sum(), 5, len(pair), tau)
    return fit_conditional(pair[large, own], pair[large, 1 - own])


def fit_conditional(
    x: Floats, y: Floats, alpha: float | None = None, weights: Floats | None = None
) -> ConditionalFit:
    """Fit y given x, holding ``alpha`` if it is given. For each beta the rest is least squares.

    The residual is y / x^beta - alpha x^(1 - beta). With its mean and its spread profiled out, a
    row costs log(spread) + beta log x. This is equation 23 of Simpson and Tawn (2024).
    """
    share = np.full(len(x), 1 / len(x)) if weights is None else weights / weights.sum()
    mean_log_x = share @ np.log(x)

    def profile(beta: float) -> ConditionalFit:
        u, v = x ** (1 - beta), y * x**-beta
        slope = alpha
        if slope is None:
            centred = u - share @ u
            slope = float(np.clip(share @ (centred * v) / (share @ centred**2 + 1e-300), 0, 1))
        z = v - slope * u
        mu = float(share @ z)
        return ConditionalFit(slope, float(beta), mu, float(np.sqrt(share @ (z - mu) ** 2)))

    def cost(beta: float) -> float:
        return np.log(profile(beta).sigma + 1e-300) + beta * mean_log_x

    return profile(minimize_scalar(cost, bounds=(0, 1), method="bounded").x)
