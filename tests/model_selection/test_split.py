import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoextremes.model_selection import InterleavedBlockKFold
from tests.support import raw_frame


@given(
    n=st.integers(100, 400),
    folds=st.integers(2, 6),
    block=st.integers(8, 15),
    gap=st.integers(0, 3),
)
def test_folds_partition_the_rows_in_blocks_of_time_with_gaps(n, folds, block, gap):
    X = raw_frame(n).sample(frac=1, random_state=0)
    day, seen = (X.index - X.index.min()).days.to_numpy(), []
    for k, (train, test) in enumerate(InterleavedBlockKFold(folds, block, gap).split(X)):
        assert (day[test] // block % folds == k).all()
        distance = np.abs(day[:, None] - day[test]).min(axis=1)
        assert set(train) == set(np.flatnonzero(distance > gap))
        seen += list(test)
    assert sorted(seen) == list(range(n))


def test_rows_with_one_date_stay_together():
    X = raw_frame(600)
    X.index = X.index.floor("7D")
    for train, test in InterleavedBlockKFold().split(X):
        assert not set(X.index[train]) & set(X.index[test])


def test_rows_sorted_by_a_response_give_every_fold_its_share_of_extremes(real_data):
    X = real_data("lossalae")[["loss", "alae"]]
    assert [np.sum(test >= 1490) for _, test in InterleavedBlockKFold().split(X)] == [2] * 5


@pytest.mark.parametrize("settings", [{"n_splits": 1}, {"block_size": 90}, {"gap": 200}])
def test_impossible_folds_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        list(InterleavedBlockKFold(**settings).split(raw_frame(100)))
