import matplotlib.pyplot as plt
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import plotting
from geoextremes.model_selection import compare
from geoextremes.uncertainty import threshold_stability

truth = gx.WeightedCopula.from_params(
    tail="gumbel", tail_params=[2], body="clayton", body_params=[1], theta=0.8
)
X = stats.gamma.ppf(truth.sample(10_000, random_state=0), 2)

candidates = {
    "GAM limit set": gx.GAMLimitSet(),
    "Smoothed limit set": gx.SmoothedLimitSet(),
    "Bernstein ADF": gx.BernsteinADF(),
    "Weighted copula": gx.WeightedCopula("gumbel", "clayton"),
    "Gaussian copula": gx.ParametricCopula("gaussian"),
}
models = {name: make_pipeline(gx.SemiParametricMargins(), m) for name, m in candidates.items()}
table = compare(models, X)

_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
plotting.plot_comparison(table, ax=left)
plotting.plot_chi(models["Gaussian copula"].fit(X), X, ax=middle, n_resamples=39, random_state=0)
scan = threshold_stability(models["Bernstein ADF"], X, n_resamples=19, random_state=0)
plotting.plot_stability(scan, ax=right)
