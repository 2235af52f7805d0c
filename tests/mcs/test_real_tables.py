import numpy as np
import pandas as pd
import pytest
from support import random_forecasts, random_losses

from mpset import InputError, model_confidence_set
from mpset.mcs.relative_loss import relative_losses


def with_gaps():
    """m1 joins late, m3 has four periods, and period 5 has m0 alone."""
    losses = random_losses()
    losses.loc[:49, "m1"] = losses.loc[:195, "m3"] = losses.loc[5, "m2"] = np.nan
    return losses


def long(losses):
    return losses.rename_axis("t").reset_index().melt("t", var_name="model", value_name="loss")


def test_gaps_in_a_wide_table_need_a_rule():
    with pytest.raises(InputError, match="absent"):
        model_confidence_set(with_gaps())


@pytest.mark.parametrize("bootstrap", ["block", "cran", "streaming"])
def test_absent_says_what_it_left_out(bootstrap, caplog):
    result = model_confidence_set(with_gaps(), missing="absent", bootstrap=bootstrap)
    assert result.pvalues.index.tolist() == ["m0", "m1", "m2"]
    assert result.models_left_out == ("m3",)
    assert result.periods_left_out.tolist() == [5]
    assert result.periods.tolist() == [t for t in range(200) if t != 5]
    assert "cannot be tested: m3" in caplog.text and "periods it shares" in caplog.text


def test_drop_equals_the_complete_rows():
    losses = with_gaps().drop(columns="m3")
    result = model_confidence_set(losses, missing="drop")
    assert result.pvalues.equals(model_confidence_set(losses.dropna()).pvalues)
    assert result.periods_left_out.tolist() == list(range(50))


def test_an_untestable_model_changes_nothing_for_the_rest():
    losses = random_losses()
    result = model_confidence_set(losses.assign(new=[np.nan] * 198 + [0, 0]), missing="absent")
    assert result.pvalues.equals(model_confidence_set(losses).pvalues)


def test_models_that_never_meet_cannot_be_tested():
    losses = random_losses()
    losses.iloc[:100, :2] = losses.iloc[104:, 2:] = losses.iloc[:, [0, 3]] = np.nan
    with pytest.raises(InputError, match=r"too few periods.*: 4, .* needs at least 6"):
        model_confidence_set(losses, missing="absent")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_long_table_equals_the_wide_one(library):
    table = long(with_gaps()).dropna()
    if library == "polars":
        table = pytest.importorskip("polars").DataFrame(table.to_dict("list"))
    found = model_confidence_set(table, model_column="model", value="loss", time="t")
    expected = model_confidence_set(with_gaps(), missing="absent")
    assert found.pvalues.to_dict() == expected.pvalues.to_dict()


def test_forecasts_with_cutoffs_and_several_series():
    forecasts, actual = random_forecasts(models=3)
    one = forecasts.assign(y=actual, ds=np.arange(1, 301), cutoff=np.arange(300))
    table = pd.concat([one.assign(unique_id="a"), one.assign(unique_id="b", y=0.0)])
    with pytest.raises(InputError, match=r"2 series \(a, b\).*where="):
        model_confidence_set(table)
    expected = model_confidence_set(forecasts.sub(actual, axis=0).abs()).pvalues
    assert model_confidence_set(table, where={"unique_id": "a"}, loss="absolute").pvalues.equals(
        expected
    )
    assert model_confidence_set(forecasts=forecasts, actual=actual, loss="absolute").pvalues.equals(
        expected
    )


def test_a_plain_matrix_keeps_its_labels_and_its_order():
    losses = random_losses(models=2).set_axis([("ar", 1), ("ar", 2)], axis=1)
    result = model_confidence_set(losses.set_axis([7] * 200))
    assert result.pvalues.index.equals(losses.columns)
    assert result.pvalues.tolist() == model_confidence_set(losses.to_numpy()).pvalues.tolist()


@pytest.mark.parametrize("bootstrap", ["block", "cran", "streaming"])
@pytest.mark.parametrize(("rows", "warns"), [(6, True), (30, True), (200, False)])
def test_few_rows_work_with_a_warning(rows, warns, bootstrap, caplog):
    assert model_confidence_set(random_losses(rows), bootstrap=bootstrap).pvalues.max() == 1
    assert ("too few to trust" in caplog.text) == warns


def test_relative_loss_by_hand():
    losses = np.array([[1, 2, np.nan, 0], [3, 6, 24, 0], [100, np.nan, 182, 0]])
    expected = [(1 / 2 * 1 / 2) ** (1 / 3), (2 * 1 / 4) ** (1 / 3), (2 * 4) ** (1 / 3), np.nan]
    np.testing.assert_allclose(relative_losses(losses, 1), expected)
    np.testing.assert_allclose(relative_losses(losses, 2)[1:3], np.sqrt(2))
