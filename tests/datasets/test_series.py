import numpy as np
import pytest
from statsmodels.tsa.stattools import acf
from support import real_series

from mpset import InputError
from mpset.datasets.designs import design_d_series, design_losses
from mpset.datasets.series import prepare_series
from mpset.tables.reader import ReadOptions, read_table

# Thursday to Wednesday. The NYSE was closed on Monday the 18th.
WEEK = "DATE,x\n2021-01-14,1\n2021-01-15,2\n2021-01-18,9\n2021-01-19,.\n2021-01-20,8\n"


@pytest.fixture
def prepared(tmp_path):
    (tmp_path / "week.csv").write_text(WEEK)
    table = read_table(tmp_path / "week.csv", ReadOptions())
    return lambda **steps: prepare_series(table, steps).series["y"].tolist()


def test_preparation_steps(prepared):
    assert prepared(fill="drop") == [1, 2, 9, 8]
    assert prepared(fill="zero", calendar="daily") == [1, 2, 0, 0, 9, 0, 8]
    assert prepared(fill="previous", calendar="nyse", difference=1) == [1, 0, 0, 6]
    assert prepared(fill="drop", resample="W", aggregate="sum") == [3, 17]
    assert prepared(start="2021-01-15", end="2021-01-18", log=True) == pytest.approx(np.log([2, 9]))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({}, r"row 5, column 'x'.*prepare\.fill"),
        ({"end": "2021-01-18", "calendar": "daily"}, "no value for 2021-01-16"),
        ({"fill": "zero", "log": True}, "2021-01-19.* not positive"),
        ({"fill": "drop", "resample": "fortnightly"}, "not a frequency"),
        ({"fill": "drop", "fingerprint": {"sum": 21}}, "sum is 20"),
        ({"start": "2022"}, "no row lies"),
    ],
)
def test_preparation_errors(prepared, steps, message):
    with pytest.raises(InputError, match=message):
        prepared(**steps)


@pytest.mark.parametrize(("name", "length"), [("ot", 726), ("vix", 1304)])
def test_the_papers_series_match_their_fingerprints(name, length):
    assert len(real_series(name)) == length


def test_designs():
    b, c = design_losses("b", 2000, 0), design_losses("c", 2000, 0)
    low = np.arange(2000) % 50 < 25
    assert b.loc[low, ["m1", "m2"]].stack().between(0.5, 1.5).all()
    assert b.loc[~low, ["m1", "m2"]].stack().between(1, 2).all()
    assert c.loc[951:1050, ["m1", "m2", "m3"]].mean().tolist() == pytest.approx(
        [1.5, 0.5, 1], abs=0.15
    )
    assert design_losses("c", 2000, 0, "bounds")[["m1", "m2"]].max(axis=None) <= 1
    d = design_d_series(40_000, 0)
    arma = (1 + 0.09) * 0.6 / (1 + 0.18 + 0.09)
    assert [acf(half)[1] for half in (d[:20_000], d[20_000:])] == pytest.approx(
        [arma, 0.3], abs=0.02
    )
