from dataclasses import replace

import numpy as np
import pytest
from obspy import UTCDateTime

from quakesonde.formats import read_picks
from quakesonde.invert import ModelError, Pick, default_prior, invert, locate, make_picks, summarize
from quakesonde.invert.picks import list_picks
from quakesonde.invert.sampling import sampler
from quakesonde.invert.structure.profiles import interface_ratio
from quakesonde.planets import InputError

FLORES, BALLOONS_KM = (-7.6046, 122.2273), [18.545, 18.727, 18.743, 18.702]
QUAKES = [(8, 18), (-30, 25), (40, 10), (0, 65), (-5, -20), (35, 60), (-35, 60), (12, 45)]


def flores(reference, name):
    path = reference(f"flores/Summary_inversion_picks_{name}.csv")
    return read_picks(path, BALLOONS_KM if name == "strateole2" else None)


def band_width(result, depth_km):
    return float(np.ptp(result["profile"]["vs_km_s"].sel(depth_km=depth_km).values, axis=0).mean())


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "within_km", "origin_s", "level"),
    [("strateole2", 100, 22, 0.68), ("flores4", 100, 25, 0.95), ("flores11", 20, 5, 0.95)],
)
def test_the_published_flores_picks_find_the_quake(
    reference, earth, name, within_km, origin_s, level
):
    found = summarize(invert(flores(reference, name), earth), FLORES)
    shown = (
        "error_km",
        "truth_level",
        "latitude_deg",
        "longitude_deg",
        "origin_s",
        "modes",
        "ess_min",
        "sweeps",
    )
    print(
        {key: found[key] for key in shown},
        [row for row in found["profile"] if row["depth_km"] in (50, 100)],
    )
    assert found["converged"]
    assert found["error_km"] < within_km
    assert found["truth_level"] < level
    assert abs(found["origin_s"]["median"]) < origin_s


def test_locate_finds_flores_with_no_starting_point(reference, earth):
    found = summarize(locate(flores(reference, "strateole2"), earth), FLORES)
    assert found["error_km"] < 100
    assert found["truth_level"] < 0.68


def test_locate_works_across_the_date_line_and_at_a_pole(venus, exact_picks):
    for quake, sites in (
        ((3, 180), [(20, 160), (-15, 170), (5, -150), (-20, -165)]),
        ((89.9, 0), [(60, x) for x in (0, 100, -130)]),
    ):
        found = summarize(locate(exact_picks([quake], sites), venus), quake)
        assert found["error_km"] < 60
        assert found["truth_level"] < 0.9
        assert abs(found["longitude_deg"]["median"]) <= 180


def test_stations_in_a_line_give_two_mirror_images_of_equal_weight(venus, exact_picks):
    picks = exact_picks([(15, 20)], [(0, 0), (0, 25), (0, 50)])
    # In a shorter run the walkers are still in clumps, each of which passes for a mode.
    for result in (locate(picks, venus), invert(picks, venus, max_sweeps=32_000)):
        modes = summarize(result)["modes"]
        assert sorted(mode["latitude_deg"] for mode in modes[:2]) == pytest.approx(
            [-15, 15], abs=2.5
        )
        assert modes[0]["probability"] == pytest.approx(0.5, abs=0.06)


def test_too_few_picks_give_a_wide_region_and_a_warning(venus, exact_picks, caplog):
    picks = exact_picks([(8, 18)]).isel(pick=[0, -1])
    for result in (locate(picks, venus), invert(picks, venus, max_sweeps=2000)):
        assert summarize(result)["area90_km2"] > 1e6
    assert "too few picks" in caplog.text


@pytest.mark.parametrize(
    "options",
    [{"likelihood": "l1"}, {"likelihood": "tdoa"}, {"phases": ["R"]}, {"phases": ["P", "S"]}],
)
def test_each_likelihood_and_subset_of_phases_finds_the_quake(venus, exact_picks, options):
    picks = exact_picks([(8, 18)])
    result = invert(picks, venus, model_error=ModelError(), max_sweeps=8000, **options)
    found = summarize(result, (8, 18))
    assert found["error_km"] < 50
    assert found["origin_s"]["median"] == pytest.approx(
        1e4, abs=3 * np.ptp(list(found["origin_s"].values()))
    )
    assert set(result["observed_data"]["phase"].values) == {
        "R1" if p == "R" else p for p in options.get("phases", "PSR")
    }
    assert found["normalized_rms_residual"] < 1.5


def test_l1_is_less_misled_by_one_wrong_pick(venus, exact_picks):
    picks = exact_picks([(8, 18)])
    picks["time_s"][0] += 90
    options = {"max_sweeps": 3000, "model_error": ModelError(0)}
    l1, l2 = (
        summarize(invert(picks, venus, likelihood=form, **options), (8, 18))["error_km"]
        for form in ("l1", "gaussian")
    )
    assert l1 < l2 / 2


def test_layers_can_be_fewer_and_poissons_ratio_fixed(venus, exact_picks):
    prior = default_prior(venus, 3).with_poisson(0.25)
    result = invert(exact_picks([(8, 18)]), venus, prior=prior, max_sweeps=3000)
    assert result["posterior"].sizes["layer"] == 4
    assert "poisson" not in result["posterior"].data_vars
    np.testing.assert_allclose(result["profile"]["vp_km_s"], 3**0.5 * result["profile"]["vs_km_s"])


@pytest.mark.validation
def test_more_quakes_narrow_the_profile_and_find_the_moho(venus, exact_picks):
    one, many = (
        invert(exact_picks(quakes), venus, max_sweeps=30_000, model_error=ModelError(0))
        for quakes in (QUAKES[:1], QUAKES)
    )
    depths = [10, 20, 30, 70, 100, 150]
    assert band_width(many, depths) < 0.7 * band_width(one, depths)
    true = venus.interior.at(depths)[1]
    np.testing.assert_allclose(
        many["profile"]["vs_km_s"].sel(depth_km=depths, quantile=0.5), true, rtol=0.03
    )
    np.testing.assert_allclose(
        many["profile"]["best_vs_km_s"].sel(depth_km=depths), true, rtol=0.06
    )
    ratio = many["interfaces"]["ratio"]
    assert ratio.sel(depth_km=slice(60, 100)).max() < 1
    assert ratio.sel(depth_km=slice(42, 58)).max() > 2
    # The ratio is also high where the mantle's layers meet, so the Moho is the largest step.
    steps = many["profile"]["vs_km_s"].sel(quantile=0.5, depth_km=slice(10, 200)).diff("depth_km")
    assert steps.idxmax() == pytest.approx(50, abs=8)
    assert [e["latitude_deg"]["median"] for e in summarize(many)["events"]] == pytest.approx(
        [q[0] for q in QUAKES], abs=0.6
    )


def test_the_interface_ratio_of_the_prior_is_one(earth):
    prior, rng = default_prior(earth), np.random.default_rng(0)
    ratio = interface_ratio(prior.draw(20_000, rng), prior.draw(20_000, rng), prior)["ratio"]
    np.testing.assert_allclose(ratio.sel(depth_km=slice(1, 700)), 1, atol=0.12)


def test_the_same_seed_gives_the_same_draws(venus, exact_picks):
    a, b, other = (
        invert(exact_picks([(8, 18)]), venus, max_sweeps=1000, seed=seed) for seed in (5, 5, 6)
    )
    assert a.identical(b)
    assert not a["posterior"].equals(other["posterior"])


def test_an_interrupted_inversion_resumes_from_its_checkpoint(
    venus, exact_picks, tmp_path, monkeypatch, caplog
):
    def stop_halfway(stage, fraction):
        if stage == "Sampling" and fraction > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(sampler, "_SAVE_EVERY_S", 0)
    picks, state = exact_picks([(8, 18)]), tmp_path / "state"
    with pytest.raises(KeyboardInterrupt):
        invert(picks, venus, max_sweeps=1000, checkpoint=state, progress=stop_halfway)
    assert invert(picks, venus, max_sweeps=1000, checkpoint=state).identical(
        invert(picks, venus, max_sweeps=1000)
    )
    assert "Resuming" in caplog.text
    assert not state.exists()


def test_a_checkpoint_is_keyed_by_the_atmosphere(venus, earth, exact_picks, tmp_path, monkeypatch):
    def stop(target, starts, plan, reported, store, progress):
        digests.add(store.digest)
        raise KeyboardInterrupt

    digests = set()
    monkeypatch.setattr("quakesonde.invert.structure.joint.sample", stop)
    for planet in (venus, replace(venus, atmosphere=earth.atmosphere)):
        with pytest.raises(KeyboardInterrupt):
            invert(exact_picks([(8, 18)]), planet, checkpoint=tmp_path / "state")
    assert len(digests) == 2


def test_the_truth_changes_nothing_else(venus, exact_picks):
    result = locate(exact_picks([(8, 18)]), venus)
    told = summarize(result, (-50, 0))
    assert told.pop("truth_level") == 1
    assert told.pop("error_km") > 6000
    assert told == summarize(result)


def test_absolute_times_count_from_the_earliest_pick(venus, exact_picks):
    picks = list_picks(exact_picks([(8, 18)]))
    found = summarize(locate(make_picks(picks, UTCDateTime(2300, 1, 1)), venus))
    assert found["origin_s"]["median"] == pytest.approx(1e4 - min(p.time_s for p in picks), abs=10)
    assert UTCDateTime(found["origin_time"]) - UTCDateTime(2300, 1, 1) == pytest.approx(1e4, abs=10)


def test_picks_without_positions_are_refused(venus):
    with pytest.raises(InputError, match="The P pick at A has no position"):
        locate(make_picks([Pick("A", "P", 0, 1)]), venus)
