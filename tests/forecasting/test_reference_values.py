from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg
from support import need_r, real_series, reference

from mpset import model_confidence_set
from mpset.forecasting import r_bridge
from mpset.forecasting.criteria import holdout_scores, information_scores
from mpset.forecasting.registry import parse_model
from mpset.forecasting.rolling import Schedule, rolling_forecasts
from mpset.forecasting.smooth_transition import SmoothTransition

engines = pytest.mark.parametrize("engine", ["python", "r"])


def fitted(name, train, engine="python"):
    model = replace(parse_model(name), engine=engine).build()
    model.fit(train, 0)
    return model


def cases(table, synthetic):
    """Each row of R's answers, with its training series."""
    for row in reference(table).itertuples():
        source = table.split("_")[0]
        series = synthetic[row.series] if source == "synthetic" else real_series(source)
        yield row, series.iloc[: row.origin]


@engines
@pytest.mark.parametrize("table", ["synthetic_arima", "ot_arima"])
def test_linear_models(table, engine, synthetic):
    if engine == "r":
        need_r()
    for row, train in cases(table, synthetic):
        forecast = fitted(row.model, train, engine).forecast(train, 1)[0]
        # R finds the least squares by iteration; the bridge's rescaled trend stops it elsewhere.
        assert forecast == pytest.approx(row.forecast, abs=1e-3 if engine == "r" else 1e-4), row


@engines
@pytest.mark.parametrize("table", ["synthetic_tar_star", "vix_tar_star"])
def test_tar(table, engine, synthetic):
    if engine == "r":
        need_r("TSA")
    for row, train in cases(table, synthetic):
        model = fitted("tar", train, engine)
        threshold, low, high = model.regimes
        found = threshold, len(low) - 1, len(high) - 1, model.forecast(train, 1)[0]
        expected = row.tar_threshold, row.tar_order_low, row.tar_order_high, row.tar_forecast
        assert found == pytest.approx(expected, abs=1e-8), row


@pytest.mark.parametrize("table", ["synthetic_tar_star", "vix_tar_star"])
def test_star_in_python(table, synthetic):
    ratios = []
    for row, train in cases(table, synthetic):
        model = fitted("star", train)
        assert (len(model.transitions.gates) == 0) == (row.star_regimes == 1), row
        if row.star_regimes == 1:
            assert model.forecast(train, 1)[0] == pytest.approx(row.star_forecast, abs=1e-8)
        else:
            same_size = SmoothTransition(int(row.star_regimes), significance=None)
            same_size.fit(train, 0)
            ratios.append((same_size.residuals(train) ** 2).sum() / row.star_sse)
    assert len(ratios) >= 15 and np.mean(np.array(ratios) <= 1.01) >= 0.9


def test_star_in_r_whether_linear_or_not(synthetic):
    need_r("tsDyn")
    for row, train in list(cases("synthetic_tar_star", synthetic))[::5]:
        model = fitted("star", train, "r")
        assert len(model.transitions.parts) == row.star_regimes
        assert model.forecast(train, 1)[0] == pytest.approx(row.star_forecast, abs=1e-6)


def test_star_stays_sane_through_2008():
    series, sizes = real_series("vix", "2006-01-01", "2010-12-31"), set()
    for origin in range(30, len(series), 23):
        model = fitted("star", train := series.iloc[:origin])
        sizes.add(len(model.transitions.parts))
        assert abs(model.forecast(train, 1)[0]) < train.abs().max()
    assert min(sizes) == 1 and max(sizes) == 5


def test_an_r_error_is_recorded_and_the_run_goes_on(synthetic):
    need_r()
    series, plan = synthetic["arma"].iloc[:34].copy(), Schedule()
    series.iloc[:31] = 1.0
    model = replace(parse_model("ma1"), engine="r").build()
    made = rolling_forecasts(model, series, plan, plan.fits(34), (0,))
    assert "RRuntimeError" in made["failure"].iloc[0] and made["failure"].iloc[-1] == ""
    assert np.isfinite(made["forecast"]).all()


@pytest.mark.parametrize("statistic", ["max", "range"])
def test_rs_mcs_package_through_the_bridge(statistic):
    need_r("MCS")
    losses = reference("mcs_losses").rename(columns={"A": '"); stop("'})
    settings = {"statistic": statistic, "n_boot": 2000, "block_length": 3, "seed": 0}
    ours = model_confidence_set(losses, bootstrap="cran", **settings).pvalues
    pd.testing.assert_series_equal(
        r_bridge.mcs_pvalues(losses, **settings), ours, atol=0.06, check_names=False
    )


def test_criteria_against_statsmodels(synthetic):
    y, models = synthetic["arma"].iloc[:200], [parse_model(f"ar{p}").build() for p in (1, 2, 5)]
    peers = [AutoReg(y.to_numpy(), p, hold_back=5).fit() for p in (1, 2, 5)]
    for criterion in ("aic", "bic"):
        expected = np.diff([getattr(peer, criterion) for peer in peers])
        assert np.diff(information_scores(models, y, criterion)) == pytest.approx(expected)
    values = y.to_numpy()
    for refit in (False, True):
        lines = [AutoReg(values[: t if refit else 180], 1).fit().params for t in range(180, 200)]
        errors = [values[t] - a - b * values[t - 1] for t, (a, b) in enumerate(lines, 180)]
        assert holdout_scores(models[:1], y, 0.1, refit) == pytest.approx(
            [np.mean(np.square(errors))]
        )


def test_several_steps_against_statsmodels(synthetic):
    y = synthetic["arma"].iloc[:200]
    assert fitted("ar3", y).forecast(y, 4) == pytest.approx(
        AutoReg(y.to_numpy(), 3).fit().forecast(4)
    )
