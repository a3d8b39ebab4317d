"""The seven named methods side by side, on two real pairs."""

from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import real_data
from benchmarks._results import run, show
from geoextremes.model_selection import compare

#: Each record's far event, and the margins that suit it.
PAIRS = {
    "metocean_daily": ({"hs": 8, "wind_speed": 23}, gx.GAMMargins()),
    "danube_discharge": ({"danube_01": 6000, "salzach_30": 2500}, gx.SemiParametricMargins()),
}
SEVEN = [
    gx.GAMLimitSet(),
    gx.LocalLimitSet(),
    gx.SmoothedLimitSet(),
    gx.BernsteinADF(),
    gx.GAMADF(),
    gx.WeightedCopula(),
    gx.PolyaTreeEDI(random_state=0),
]
SHOWN = ["as_good_as_best", "misses_counts", "count_ratio", "chi", "eta", "years between them"]


def main() -> None:
    """Print a table for each pair."""
    for name, (event, margins) in PAIRS.items():
        if (X := real_data(name)) is None:
            continue
        X = X[list(event)].dropna()
        models = {type(model).__name__: make_pipeline(margins, model) for model in SEVEN}
        table = compare(models, X, events={"them": event}, n_jobs=-1)
        title = f"{name}, scored on {table['scored_on'].iloc[0]}; the event is {event}"
        show(name, title, ["Model", *SHOWN], table[SHOWN].itertuples())


if __name__ == "__main__":
    run(main)
