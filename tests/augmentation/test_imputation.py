"""Imputed sets as their callers see them."""

import numpy as np
import pytest
from joblib import parallel_config
from scipy.special import expit, ndtr

from pumice import DataError, OptionError
from pumice.augmentation import impute, sampler
from pumice.augmentation.mixing import TRIAL, Mixing

NAN = np.nan
MIXED = [4, 2, 0, 0]


def imputed(values, categories, m=8, seed=1, **options):
    names = [f"x{j}" for j in range(len(categories))]
    return impute(values, categories, m, np.random.SeedSequence(seed), names=names, **options)


def all_sets(result, shift=None):
    return np.array([result.completed(k, shift) for k in range(result.m)])


def one_factor(n, p, rng):
    return 0.8 * rng.standard_normal((n, 1)) + 0.6 * rng.standard_normal((n, p))


def mixed_sample(n, seed=0):
    """Complete data, and the same with three columns missing at random by the fourth."""
    rng = np.random.default_rng(seed)
    full = one_factor(n, 4, rng)
    full[:, 0], full[:, 1] = np.digitize(full[:, 0], [-0.5, 0.3, 1.2]), full[:, 1] > 0.3
    values = full.copy()
    values[:, :3][rng.random((n, 3)) < expit(1.5 * full[:, 3:] - 1)] = NAN
    return full, values


@pytest.fixture(scope="module")
def small():
    return imputed(mixed_sample(150)[1], MIXED)


def test_observed_values_are_untouched_and_codes_are_valid(small):
    sets, seen = all_sets(small), ~np.isnan(small.values)
    assert (sets[:, seen] == mixed_sample(150)[1][seen]).all()
    assert np.isfinite(sets).all()
    assert set(sets[..., 0].flat) == {0, 1, 2, 3}
    assert set(sets[..., 1].flat) == {0, 1}
    assert small.mixing.mixed
    assert not small.notes


def test_mixed_data_missing_at_random_are_recovered():
    full, values = mixed_sample(4000)
    result = imputed(values, MIXED)
    sets = all_sets(result)
    assert np.abs(np.nanmean(values, axis=0) - full.mean(axis=0))[:3].min() > 0.08
    assert sets.mean(axis=(0, 1)) == pytest.approx(full.mean(axis=0), abs=0.03)
    found = np.mean([np.corrcoef(each.T) for each in sets], axis=0)
    assert found == pytest.approx(np.corrcoef(full.T), abs=0.03)
    assert result.sets.thresholds[:, 0].mean(axis=0) == pytest.approx([-0.5, 0.3, 1.2], abs=0.07)


def test_continuous_sets_agree_with_maximum_likelihood_and_its_error():
    """With one incomplete variable, the estimate of its mean is a regression's prediction."""
    values = one_factor(400, 2, np.random.default_rng(4))
    x, seen = values[:, 0], values[:, 0] < 0.3
    values[~seen, 1] = NAN
    line, cov = np.polyfit(x[seen], values[seen, 1], 1, cov=True)
    at = np.array([x.mean(), 1])
    y = all_sets(imputed(values, [0, 0], m=600))[..., 1]
    between = y.mean(axis=1).var()
    assert y.mean() == pytest.approx(line @ at, abs=4 * np.sqrt(between / 600))
    total = y.var(axis=1).mean() / 400 + between
    assert total == pytest.approx(at @ cov @ at + line[0] ** 2 * x.var() / 400, rel=0.12)


def test_more_sets_leave_the_first_unchanged(small):
    before, steps = all_sets(small), []
    more = all_sets(small.extended(61, progress=steps.append))
    assert (more[:8] == before).all()
    assert (more == all_sets(imputed(small.values, MIXED, m=61))).all()
    assert (more == all_sets(small.extended(55).extended(61))).all()
    assert len(np.unique(more, axis=0)) == 61
    assert sum(steps) == (16 - TRIAL // small.mixing.spacing) * small.mixing.spacing


def test_the_seed_alone_decides_the_sets(monkeypatch):
    monkeypatch.setattr(sampler, "_SMALL", 0)
    values, seed = mixed_sample(100)[1][:, 1:], np.random.SeedSequence(5)
    alone = all_sets(impute(values, MIXED[1:], 6, seed, names="abc"))
    with parallel_config(backend="threading"):
        assert (alone == all_sets(impute(values, MIXED[1:], 6, seed, names="abc", n_jobs=3))).all()
    assert (alone != all_sets(imputed(values, MIXED[1:], m=6))).any()


@pytest.mark.parametrize("started", [False, True])
def test_units_and_origins_do_not_matter(small, started):
    unit, origin = np.array([1, 1, 1e-6, 1e4]), np.array([0, 0, 1e-3, -1e8])

    def sets(unit, origin):
        full = mixed_sample(150)[0] * unit + origin
        start = (full.mean(axis=0), np.cov(full.T)) if started else None
        return (all_sets(imputed(small.values * unit + origin, MIXED, start=start)) - origin) / unit

    assert sets(unit, origin) == pytest.approx(sets(1, 0), abs=1e-6)


def test_a_shift_moves_the_same_draws(small):
    plain, missing = all_sets(small), np.isnan(small.values)
    moved = all_sets(small, np.array([0.5, 0, -1, 2])) - plain
    assert not moved[:, ~missing].any()
    assert not moved[..., 1].any()
    assert moved[..., 0].min() == 0 < moved[..., 0].max()
    assert moved[:, missing[:, 2], 2] + small.sets.deviations[:, [2]] == pytest.approx(0, abs=1e-12)
    assert small.sets.deviations[:, 2] == pytest.approx(1, abs=0.3)


def test_a_known_shift_gives_the_true_shares_back():
    latent = one_factor(4000, 2, np.random.default_rng(6))
    values = np.column_stack([latent[:, 0] > 0, latent[:, 1]])
    values[:1500, 0] = NAN
    shares = all_sets(imputed(values, [2, 0]), np.array([0.8, 0]))[:, :1500, 0]
    assert shares.mean() == pytest.approx(ndtr(0.8), abs=0.025)


def test_rare_empty_and_constant_categories():
    rng = np.random.default_rng(7)
    values = one_factor(200, 4, rng)
    values[:, 0], values[:, 1], values[:, 2] = 1, np.where(values[:, 1] > 0, 4, 1), 2.5
    values[-1, 1] = 2
    values[:100, :3][rng.random((100, 3)) < 0.5] = NAN
    result = imputed(values, [3, 6, 0, 0], m=40)
    for shift in (None, np.full(4, -9), np.full(4, 9)):
        sets = all_sets(result, shift)
        assert (sets[..., [0, 2]] == [1, 2.5]).all()
        assert set(sets[..., 1].flat) == {1, 2, 4}
    assert (all_sets(result)[:, :100, 1] == 2).mean() < 0.02
    assert ["x0 are equal" in result.notes[0], "3 of the 6" in result.notes[1]] == [True, True]


def test_more_variables_than_rows():
    rng = np.random.default_rng(8)
    full = one_factor(18, 20, rng)
    missing = rng.random(full.shape) < 0.1
    result = imputed(np.where(missing, NAN, full), [0] * 20, m=20)
    drawn = all_sets(result)[:, missing]
    assert 0.6 < ((drawn.mean(axis=0) - full[missing]) / drawn.std(axis=0)).std() < 1.6
    assert "the prior" in result.notes[0]


def test_a_total_score_gives_its_missing_part_back():
    full = one_factor(100, 3, np.random.default_rng(9))
    full[:, 2] = full[:, 0] + full[:, 1]
    values = full.copy()
    values[:15, 0] = NAN
    assert np.abs(all_sets(imputed(values, [0] * 3)) - full).max() < 0.01


def test_pairs_never_observed_together_are_named_and_stay_uncertain():
    values = one_factor(600, 3, np.random.default_rng(10))
    values[:300, 0] = values[300:, 1] = NAN
    result = imputed(values, [0] * 3, m=20)
    assert "(x0 with x1)" in result.notes[0]
    assert np.std([np.corrcoef(each.T)[0, 1] for each in all_sets(result)]) > 0.15


def test_chains_that_have_not_mixed_are_reported():
    values = one_factor(3000, 2, np.random.default_rng(11))
    values[values[:, 0].argsort()[10:], 1] = NAN
    result = imputed(values, [0, 0])
    assert not result.mixing.mixed
    assert "have not mixed" in result.notes[-1]


def test_spacing_follows_the_slowest_quantity():
    noise = np.random.default_rng(12).standard_normal((TRIAL + 2, 4, 3))
    fast, slow, apart = noise[2:].copy(), noise[2:].copy(), noise[2:].copy()
    slow[..., 1] += noise[1:-1, :, 1] + noise[:-2, :, 1]
    apart[:, 0, 2] += 5
    fast, slow, apart = (Mixing.of(each, tuple("abc"), 10, 1) for each in (fast, slow, apart))
    assert fast.spacing == 2 < slow.spacing
    assert (fast.mixed, slow.mixed, apart.mixed) == (True, True, False)
    assert apart.slowest[0] == 2
    assert apart.rhat[2] > 2


def test_complete_data_need_no_chains():
    full = mixed_sample(30)[0]
    result = imputed(full, MIXED).extended(10)
    assert (all_sets(result) == full).all()
    assert result.mixing is None


@pytest.mark.parametrize(
    ("column", "message"),
    [([NAN] * 3, "x1 has no observed"), ([0, np.inf, 1], "x1 has inf"), ([1, 2, NAN], "0 to 1")],
)
def test_bad_values_are_refused(column, message):
    with pytest.raises(DataError, match=message):
        imputed(np.column_stack([[1, 2, 3], column]), [0, 2])


def test_no_sets_are_refused(small):
    with pytest.raises(OptionError, match="at least 1"):
        small.extended(0)


def test_the_start_of_a_failed_fit_does_no_harm(small):
    start = np.zeros(4), np.full((4, 4), NAN)
    assert (all_sets(imputed(small.values, MIXED, start=start)) == all_sets(small)).all()
