import numba
import numpy as np
import pytest
from scipy import signal, stats

from quakesonde.invert import ModelError, Pick, default_prior
from quakesonde.invert.locate import sizes_of
from quakesonde.invert.locate.epicentre import Epicentre
from quakesonde.invert.locate.observations import (
    by_path,
    epicentre_frame,
    make_rows,
    path_errors,
)
from quakesonde.invert.prior import vp_over_vs
from quakesonde.invert.sampling import sampler
from quakesonde.invert.sampling.checkpoint import Checkpoint
from quakesonde.invert.sampling.diagnostics import effective_size, rhat
from quakesonde.invert.sampling.moves import no_move, run_sweeps
from quakesonde.invert.sampling.sampler import Plan, sample
from quakesonde.invert.structure.likelihood import JointLikelihood
from quakesonde.invert.structure.misfit import differences, gaussian, laplace, student
from quakesonde.invert.structure.relayering import relayer


@numba.njit
def two_gaussians(vectors, notes, shared, setup):
    for n, vector in enumerate(vectors):
        near = np.log(0.9) - 0.5 * ((vector + 3) ** 2).sum()
        far = np.log(0.1) - 0.5 * ((vector - 3) ** 2).sum()
        notes[n, 0] = np.logaddexp(near, far) if np.abs(vector).max() < 10 else -np.inf
    return 0


class TwoModes:
    """Unit Gaussians twelve deviations apart in a box, with weights of 90% and 10%."""

    groups, owner, note_owner, period = 0, np.zeros(4, int), np.zeros(1, int), np.zeros(4)
    axes = np.eye(4)

    def evaluate(self, vectors, notes, shared):
        return two_gaussians(vectors, notes, shared, None)

    def sweep(self, sweeps):
        return run_sweeps(sweeps, None, two_gaussians, no_move, no_move)


def two_modes(seed, **options):
    starts = np.random.default_rng(seed).uniform(-10, 10, (500, 4))
    return sample(
        TwoModes(), starts, Plan(3, 8, 50_000, seed), lambda vectors, _: vectors, **options
    )


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_two_modes_get_their_true_weights(seed):
    samples = two_modes(seed)
    share = (samples.vectors.sum(axis=-1) > 0).mean()
    print(f"the lesser mode holds {share:.1%}")
    assert samples.verdict.converged
    assert share == pytest.approx(0.1, abs=0.03)


def test_an_interrupted_run_resumes_to_the_same_draws(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(sampler, "_SAVE_EVERY_S", 0)
    store, calls = Checkpoint(tmp_path / "state", "digest"), []

    def stop_once(stage, fraction):
        calls.append(fraction)
        if len(calls) == 15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        two_modes(0, checkpoint=store, progress=stop_once)
    assert Checkpoint(store.path, "other picks").load() is None
    resumed = two_modes(0, checkpoint=store, progress=stop_once)
    assert "Resuming" in caplog.text
    assert len(calls) < 15 + 14
    np.testing.assert_array_equal(resumed.vectors, two_modes(0).vectors)


def keeps_rules(models):
    """The paper's rules, written out again."""
    vs, vp = models[:, :7], models[:, :7] * vp_over_vs(models[:, 7:14])
    least = [0, 0, -1, -1, -1, -1]
    return ((np.diff(vs) >= least) & (np.diff(vp) >= least)).all(axis=1) & (vp < 12).all(axis=1)


def by_rejection(prior, rng):
    models = rng.uniform(*prior.bounds, (400_000, 20))
    return models[keeps_rules(models)]


def test_with_no_data_the_sampler_returns_the_prior(earth):
    """One P pick says nothing, because the origin time is free."""
    prior, rng = default_prior(earth), np.random.default_rng(0)
    records = make_rows([Pick("A", "P", 0, 1, np.nan, 0, 0)], earth, 0)
    target = JointLikelihood([records], epicentre_frame(10, 20)[None], earth, prior, ModelError())
    sources = np.array([[10], [20], [50]])[..., None] + rng.normal(0, 3, (3, 2000, 1))
    starts = target.pack(prior.draw(2000, rng), sources, np.zeros((2000, 1)))
    samples = sample(target, starts, Plan(3, 8, 100_000), lambda vectors, _: vectors)
    drawn, exact = samples.vectors.reshape(-1, 23), by_rejection(prior, rng)
    latitude, longitude, depth = target.sources(drawn)[..., 0]
    gaps = [stats.ks_2samp(a, b).statistic for a, b in zip(drawn.T[:20], exact.T, strict=True)]
    uniform = ((np.sin(np.radians(latitude)), (-1, 2)), (longitude, (-180, 360)), (depth, (1, 199)))
    gaps += [stats.kstest(values, "uniform", limits).statistic for values, limits in uniform]
    print(f"largest Kolmogorov distance {max(gaps):.3f}")
    assert samples.verdict.converged
    # With 400 effective samples, chance reaches 0.08 once in a hundred.
    assert max(gaps) < 0.08


def test_merging_and_splitting_layers_keeps_the_prior(earth):
    prior, rng = default_prior(earth), np.random.default_rng(0)
    models, exact = by_rejection(prior, rng), by_rejection(prior, rng)
    first, trial, log_odds = models.copy(), models.copy(), np.zeros(len(models))
    for _ in range(300):
        trial[:] = models
        relayer(7, models, rng.random((len(models), 7)), trial, log_odds)
        taken = keeps_rules(trial) & (np.log(rng.random(len(models))) < log_odds)
        taken &= ((trial >= prior.bounds[0]) & (trial <= prior.bounds[1])).all(axis=1)
        models[taken] = trial[taken]
    assert (models != first).any(axis=1).mean() > 0.75
    pairs = zip(models.T, exact.T, strict=True)
    assert min(stats.ks_2samp(a, b).pvalue for a, b in pairs) > 1e-4


def test_draws_of_the_prior_follow_its_rules(earth):
    prior, rng = default_prior(earth), np.random.default_rng(0)
    pairs = zip(prior.draw(4000, rng).T, by_rejection(prior, rng).T, strict=True)
    assert max(stats.ks_2samp(a, b).statistic for a, b in pairs) < 0.045


@pytest.fixture
def event(earth):
    rng = np.random.default_rng(0)
    picks = [
        Pick(name, phase, rng.normal(500, 20), rng.uniform(1, 9), period, 0, 0, position_sigma_km=5)
        for name in "ABC"
        for phase, period in (("P", np.nan), ("S", np.nan), ("R1", 10), ("R1", 50))
    ]
    return (
        make_rows(by_path(picks), earth, 0),
        rng.uniform(380, 420, 12),
        np.repeat([900.0, 2000, 3000], 4),
    )


def test_the_gaussian_likelihood_is_the_dense_one_integrated_over_origin(event):
    records, travel_s, length_km = event
    error, origins, values, dense = sizes_of(ModelError(2)), np.linspace(0, 200, 2001), [], []
    for times in (travel_s, travel_s[::-1].copy()):
        lateral, sensor, own = np.transpose(
            [path_errors(*row, error) for row in zip(records, times, length_km, strict=True)]
        )
        factors = np.sqrt(lateral + sensor)[:, None] * np.column_stack(
            [records["crust"], records["mantle"]]
        )
        covariance = np.diag(own) + factors @ factors.T * (length_km[:, None] == length_km)
        density = stats.multivariate_normal(cov=covariance).pdf(
            records["time_s"] - times - origins[:, None]
        )
        value, origin_s, _ = gaussian(records, times, length_km, error, np.empty((12, 4)))
        assert origin_s == pytest.approx(np.average(origins, weights=density))
        values.append(value)
        dense.append(np.log(density.sum()))
    assert np.diff(values) == pytest.approx(np.diff(dense))


def test_students_tails_keep_one_late_path_from_pulling_the_origin(event):
    records, travel_s, length_km = event
    records["time_s"] = travel_s + 100 + 500 * (np.arange(12) >= 8)
    given = records, travel_s, length_km, sizes_of(ModelError()), np.empty((12, 4))
    assert gaussian(*given)[1] > 130
    assert student(*given)[1] == pytest.approx(100, abs=2)


def test_with_pick_errors_alone_l1_and_differences_are_the_papers(event):
    records, travel_s, length_km = event
    records["position_km"], none = 0, sizes_of(ModelError(0))
    residual, variance = records["time_s"] - travel_s, records["variance"]
    value, origin_s, _ = laplace(records, travel_s, length_km, none, np.empty((12, 4)), 3.0)
    assert value - 12 * np.log(2) == pytest.approx(
        stats.laplace.logpdf(residual, origin_s, np.sqrt(variance)).sum()
    )
    first = 4 * np.argmin(records["time_s"][::4])
    terms = stats.norm.logpdf(residual, residual[first], np.sqrt(variance + variance[first]))
    value = differences(records, travel_s, length_km, none, np.empty((12, 4)))[0]
    assert value - 5.5 * np.log(2 * np.pi) == pytest.approx(np.delete(terms, first).sum())


@pytest.mark.parametrize(("chains", "memory"), [(2, 0.9), (12, 0.0), (12, 0.97)])
def test_effective_sample_size_is_the_lesser_of_arvizs_two(arviz, chains, memory):
    draws = signal.lfilter(
        [1], [1, -memory], np.random.default_rng(0).standard_normal((chains, 601))
    ).round(1)
    mean = np.array([half.mean(axis=0) for half in np.split(draws, 2)])
    lesser = min(arviz.ess(draws), arviz.ess(mean) * draws.var() / mean.var())
    assert effective_size(draws, 2) == pytest.approx(float(lesser), rel=1e-3)


def test_effective_sample_size_is_that_of_the_closed_form_however_the_walkers_swap():
    rng, memory = np.random.default_rng(0), 0.9
    chains = signal.lfilter([1], [1, -memory], rng.standard_normal((200, 2, 4, 800)))[..., 200:]
    swapped = rng.permuted(chains, axis=2).reshape(-1, 8, 600)
    found, pooled = ([effective_size(own, runs) for own in swapped] for runs in (2, 1))
    exact = 8 * 600 * (1 - memory) / (1 + memory)
    assert np.median(found) == pytest.approx(exact, rel=0.12)
    assert np.log(found).std() < 0.85 * np.log(pooled).std()


def test_swaps_between_stuck_walkers_do_not_pass_for_mixing(arviz):
    rng = np.random.default_rng(0)
    slow = signal.lfilter([1], [1, -0.995], rng.standard_normal((12, 2600)))[:, 2000:]
    swapped = rng.permuted(slow, axis=0)
    assert effective_size(swapped, 2) < 200 < 2000 < arviz.ess(swapped)


def test_runs_that_disagree_or_stand_still_have_not_converged():
    draws = np.random.default_rng(0).standard_normal((12, 400))
    assert rhat(draws, 2) < 1.01
    assert rhat(draws + np.repeat([0, 1], 6)[:, None], 2) > 1.05
    assert effective_size(np.ones((12, 400)), 2) == 0


def test_the_density_of_a_gaussian_epicentre_has_its_closed_form_area_and_levels():
    latitude, longitude = np.random.default_rng(0).normal([[0], [180]], [[0.1], [1]], (2, 6000))
    density = Epicentre(latitude, longitude, 180 / np.pi)
    assert density.area_km2(0.9) == pytest.approx(-2 * np.pi * np.log(0.1) * 0.1, rel=0.08)
    assert density.level(np.array([0.15, 0]), np.array([180, 178])) == pytest.approx(
        1 - np.exp([-1.125, -2]), abs=0.05
    )
    assert len(density.modes) == 1


def test_separate_modes_are_found_and_weighed():
    centres = np.repeat([[10, -40], [20, 100]], [3200, 800], axis=1)
    modes = Epicentre(*np.random.default_rng(0).normal(centres, 1), 6371).modes
    np.testing.assert_allclose([mode[:2] for mode in modes], [(10, 20), (-40, 100)], atol=0.5)
    assert [mode[2] for mode in modes] == pytest.approx([0.8, 0.2], abs=0.01)
