import numpy as np
import pytest
from arch.bootstrap import MCS
from scipy.signal import lfilter
from support import random_losses, reference

from mpset import InputError, model_confidence_set

both_statistics = pytest.mark.parametrize("statistic", ["max", "range"])
every_bootstrap = pytest.mark.parametrize("bootstrap", ["block", "cran", "streaming"])


def within_bootstrap_error(ours, theirs, n_boot):
    """Four standard errors, doubled in variance because the spreads are simulated too."""
    return abs(ours - theirs) <= 4 * np.sqrt(2 * max(theirs * (1 - theirs), 0.002) / n_boot)


@both_statistics
def test_block_bootstrap_agrees_with_arch(statistic):
    losses = reference("mcs_losses")
    peer = MCS(losses, 0.1, 10_000, 3, {"max": "max", "range": "R"}[statistic], "mbb", seed=0)
    peer.compute()
    ours = model_confidence_set(losses, statistic=statistic, n_boot=100_000, block_length=3).pvalues
    for model, theirs in peer.pvalues["Pvalue"].items():
        assert within_bootstrap_error(ours[model], theirs, 10_000), model


@both_statistics
def test_cran_bootstrap_agrees_with_r_round_by_round(statistic):
    losses, answers = reference("mcs_losses"), reference("mcs_pvalues")
    for row in answers[answers["statistic"] == {"max": "Tmax", "range": "TR"}[statistic]][
        :-1
    ].itertuples():
        settings = {"statistic": statistic, "bootstrap": "cran", "block_length": "ar"}
        result = model_confidence_set(losses, n_boot=100_000, **settings)
        assert result.block_length == row.block_length
        assert result.pvalues[row.model] == result.pvalues.min()
        assert within_bootstrap_error(result.pvalues[row.model], row.pvalue, 10_000), row
        losses = losses.drop(columns=row.model)


@both_statistics
@every_bootstrap
def test_degenerate_columns(statistic, bootstrap):
    def pvalues(losses):
        return model_confidence_set(
            losses, statistic=statistic, bootstrap=bootstrap
        ).pvalues.tolist()

    losses = random_losses()
    assert pvalues(losses.assign(copy=losses["m2"])) == [*pvalues(losses), pvalues(losses)[2]]
    assert pvalues(np.full((50, 3), 0.1)) == [1, 1, 1]
    assert pvalues(np.tile([0.1, 0.7, 0.1, 0.3], (50, 1))) == [1, 0, 1, 0]
    assert pvalues(losses[["m1"]]) == [1]


@both_statistics
@pytest.mark.parametrize("scale", [1e-300, 1e-20, 1e20, 1e299])
def test_units_do_not_matter(statistic, scale):
    losses = random_losses()
    expected = model_confidence_set(losses, statistic=statistic).pvalues
    assert model_confidence_set(losses * scale, statistic=statistic).pvalues.equals(expected)


def test_a_vast_common_loss_hides_nothing():
    calm, vast = random_losses(), random_losses()
    calm.iloc[5], vast.iloc[5] = 0, 1e200
    assert model_confidence_set(vast).pvalues.equals(model_confidence_set(calm).pvalues)


def test_streaming_respects_serial_dependence():
    def rejection_rate(**settings):
        noise = np.random.default_rng(0).normal(size=(300, 500, 3))
        samples = enumerate(lfilter([1], [1, -0.6], noise, axis=1))
        results = [
            model_confidence_set(x, n_boot=200, seed=seed, **settings) for seed, x in samples
        ]
        return np.mean([len(result.included(0.1)) < 3 for result in results])

    streaming = rejection_rate(bootstrap="streaming", block_length=20)
    assert streaming == pytest.approx(rejection_rate(block_length=20), abs=0.04)
    assert streaming < 0.2 < 0.4 < rejection_rate(bootstrap="streaming", block_length=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"statistic": "rnage"}, "Did you mean 'range'"),
        ({"n_boot": 10**9}, "n_boot must be"),
        ({"block_length": 150}, "needs at least 300"),
        ({"block_length": 1, "bootstrap": "cran"}, "block_length"),
        ({"block_length": "ar", "bootstrap": "streaming"}, "fixed block_length"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        model_confidence_set(random_losses(), **settings)


@pytest.mark.parametrize("cell", [np.nan, np.inf, "oops", None])
def test_bad_cells_are_located(cell):
    losses = random_losses().astype(object)
    losses.iloc[7, 2] = cell
    with pytest.raises(InputError, match="row 7, column 'm2'"):
        model_confidence_set(losses)


@pytest.mark.parametrize("shape", [(10**8, 2), (10, 10**5), (10**6, 1000)])
def test_limits_are_checked_before_any_copy(shape):
    with pytest.raises(InputError, match="over the limit"):
        model_confidence_set(np.broadcast_to(0.0, shape))
