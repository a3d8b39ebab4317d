import matplotlib.pyplot as plt
from scipy import stats
from sklearn.pipeline import make_pipeline

from geoextremes import GAMLimitSet, GAMMargins, in_years, plotting
from geoextremes.datasets import GaussianAutoregressive

series = GaussianAutoregressive(0.7, 0.6, spread_season=0.25, periods=20 * 365)
u = series.sample(random_state=0).apply(stats.laplace.cdf)
sea = u.assign(
    hs=stats.weibull_min.ppf(u.x1, 1.6, scale=1.7), wind=stats.weibull_min.ppf(u.x2, 2.2, scale=8)
)
sea = sea[["hs", "wind"]]

pipe = make_pipeline(GAMMargins(), GAMLimitSet()).fit(sea)
years = in_years(pipe, sea)

_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
plotting.plot_return_levels(years, "hs", ax=left, n_resamples=9, random_state=0)
plotting.plot_return_curves(years, [1, 50], ax=middle)
middle.plot(*years.design_point(50), "o", color="black")
plotting.plot_contours(years, [1, 50], ax=right)
