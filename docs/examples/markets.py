import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from geoextremes import GAMLimitSet, GARCHFilter, SemiParametricMargins, original_units, plotting
from geoextremes.datasets import load_sp500_nasdaq
from geoextremes.model_selection import InterleavedBlockKFold

returns = load_sp500_nasdaq()
pipe = Pipeline(
    [
        ("filter", GARCHFilter(asymmetric=True, history=returns)),
        ("margins", SemiParametricMargins(reflect=["sp500", "nasdaq"])),
        ("model", GAMLimitSet()),
    ]
)
grid = {"model__tau": [0.7, 0.9], "model__kappa_t": [5, 10]}
search = GridSearchCV(pipe, grid, cv=InterleavedBlockKFold(5)).fit(returns)

dates = ["2005-07-01", "2008-10-20"]
_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
plotting.plot_limit_set(search, returns, at=dates, ax=left)
plotting.plot_return_level_sets(search, 0.001, returns, at=dates, ax=middle)

# The NASDAQ return that is undercut one day in a hundred, given such a day for the S&P 500.
covar = original_units(search).covar(0.99, at=returns.index, given="sp500")
right.plot(returns.index, covar, linewidth=0.6)
right.set_ylabel("CoVaR of nasdaq")
