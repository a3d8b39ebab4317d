import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.pipeline import make_pipeline

from geoextremes import GAMADF, GAMMargins, plotting
from geoextremes.datasets import make_scenario

days = pd.date_range("1991-01-01", "2020-12-31", name="date")
u = stats.laplace.cdf(make_scenario("gaussian_linear").sample(len(days), random_state=1))
season = 1 + 0.3 * np.cos(2 * np.pi * days.day_of_year / 365)
sea = pd.DataFrame(
    {
        "wave height (m)": season * stats.weibull_min.ppf(u[:, 0], 1.6, scale=1.7),
        "wind speed (m/s)": season * stats.weibull_min.ppf(u[:, 1], 2.2, scale=8),
    },
    index=days,
)

pipe = make_pipeline(GAMMargins(kappa_t=1), GAMADF()).fit(sea)

dates = ["1992-01-15", "1992-07-15", "2019-01-15", "2019-07-15"]
_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
plotting.plot_return_curves(pipe, 1e-4, sea, at=dates, ax=left)
plotting.plot_over_time(pipe, sea, ax=middle, n_resamples=39, random_state=0)
plotting.plot_qq(pipe, sea, ax=right)
