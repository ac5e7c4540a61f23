"""The inversion of missions, on picks that the simulation's own modes and rays have timed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from quakesonde.formats import read_picks, read_waveforms
from quakesonde.invert import Pick, invert_interior, make_picks, pick, summarize
from quakesonde.invert.forward import GROUP, describe, group_nodes, members_of, reference_of
from quakesonde.invert.locate import Roughness, Search
from quakesonde.invert.picks import by_event, list_picks
from quakesonde.invert.structure import answers_of
from quakesonde.invert.structure.gibbs import Effort, Run, conditional
from quakesonde.invert.structure.model import CRUST, Model
from quakesonde.invert.structure.patches import Patches, Quadratics, accumulate, choose, packed
from quakesonde.invert.structure.readings import REGIMES
from quakesonde.invert.summary import event_draws
from quakesonde.planets import InputError, Interior, builtin_planet, dispersion, travel_times
from quakesonde.planets.builtin import draw_planet, family_of
from quakesonde.planets.builtin.families import venus_interior
from quakesonde.planets.geometry import distance_azimuth
from quakesonde.scenarios.report.inversion import inversion_report

SITES = ((20, 0), (-15, 10), (5, 35), (30, 40))
QUAKES = ((8, 18), (-30, 25), (40, 10), (0, 65), (-5, -20))
PERIODS_S = np.array([10.0, 14, 20, 28, 40, 56, 80])


def timed(interior, core=False):
    rng, picks = np.random.default_rng(0), []
    group_km_s = dispersion(interior, PERIODS_S)["group_km_s"].values
    for number, quake in enumerate(QUAKES, 1):
        for index, site in enumerate(SITES):
            arc_deg = float(distance_azimuth(*quake, *site)[0])
            rays, length_km = travel_times(interior, 8, arc_deg), arc_deg * np.pi * 6051.8 / 180
            times = [("P", np.nan, float(rays["p_s"])), ("S", np.nan, float(rays["s_s"]))]
            times += [("R1", *own) for own in zip(PERIODS_S, length_km / group_km_s, strict=True)]
            echo_s = rays["time_s"].values[rays["phase"].values == "ScS"][: core * (index == 0)]
            times += [("ScS", np.nan, time_s) for time_s in echo_s]
            for phase, period_s, time_s in times:
                time_s += 1e4 * number + rng.normal(0, 2)
                picks.append(Pick(f"S{index}", phase, time_s, 2, period_s, *site, 0, str(number)))
    return make_picks(picks)


@pytest.fixture(scope="module")
def hot_and_thin(venus):
    true = venus_interior(0.9, 17)
    return true, invert_interior(timed(true, core=True), venus)


def test_it_finds_the_moho_and_the_heat_far_from_where_it_started(hot_and_thin, venus):
    true, result = hot_and_thin
    found = summarize(result)
    assert found["converged"] and venus.interior.moho_km == 50
    assert found["crust_km"]["median"] == pytest.approx(17, abs=3)
    assert found["thermal_state"]["hot_odds"] > 1 and "distance_deg" not in found["events"][0]
    bands = result["profile"].to_dataset().sel(depth_km=slice(0, 200))
    vs = true.at(bands["depth_km"].values)[1]
    before, after = (
        np.sqrt(np.mean((own.values / vs - 1) ** 2))
        for own in (bands["reference_vs_km_s"], bands["vs_km_s"].sel(quantile=0.5))
    )
    assert after < 0.4 * before
    for event, quake in zip(found["events"], QUAKES, strict=True):
        for key, true_deg in zip(("latitude_deg", "longitude_deg"), quake, strict=True):
            # Two stated errors. These picks are never late, as the inversion expects some to be.
            width_deg = event[key]["high"] - event[key]["low"]
            assert abs(event[key]["median"] - true_deg) < width_deg < 2


def test_more_quakes_narrow_the_crust(hot_and_thin):
    crust_km = hot_and_thin[1]["growth"]["crust_km"]
    widths = (crust_km.sel(quantile=0.95) - crust_km.sel(quantile=0.05)).values
    assert crust_km["quakes"].values.tolist() == [1, 5] and widths[1] < widths[0]


def test_each_set_of_four_quakes_is_inverted_by_itself(venus):
    thin, thick = (list_picks(timed(venus_interior(0.5, km))) for km in (20, 50))
    picks = [p for p in thin if p.event != "5"]
    picks += [p._replace(event=str(4 + int(p.event)), time_s=p.time_s + 1e5) for p in thick]
    growth = invert_interior(make_picks(picks), venus, max_sweeps=1000)["growth"]
    vs_km_s = growth["each_vs_km_s"].sel(depth_km=35, method="nearest")
    # This depth is in the mantle for the first four quakes, and in the crust for the others.
    true_km_s = [venus_interior(0.5, km).at(35.0)[1] for km in (20, 50)]
    assert true_km_s[0] > 1.1 * true_km_s[1]
    assert vs_km_s.sel(quakes=4).values == pytest.approx(np.ravel(true_km_s), rel=0.04)
    assert vs_km_s.count("set").values.tolist() == [2, 2, 1]


def test_a_reflection_gives_the_core(hot_and_thin):
    true, result = hot_and_thin
    core = summarize(result)["core_radius_km"]
    assert core["resolved"] and core["low90"] < true.core_radius_km < core["high90"]
    # The doubt of 3% in the deep mantle's speed is about 100 km of its thickness.
    assert core["high"] - core["low"] < 300


def test_one_station_with_no_direction_gives_an_even_ring_and_its_distance(venus):
    one = [p for p in list_picks(timed(venus_interior(0.9, 17))) if p.station == "S0"]
    result = invert_interior(make_picks(one), venus)
    for event, quake in zip(summarize(result)["events"], QUAKES, strict=True):
        draws = event_draws(result, event["event"])
        bearing_deg = distance_azimuth(*SITES[0], *draws[:2])[1] % 360
        assert stats.kstest(bearing_deg, "uniform", (0, 360)).pvalue > 1e-4
        true_deg = distance_azimuth(*SITES[0], *quake)[0]
        assert event["distance_deg"]["median"] == pytest.approx(true_deg, rel=0.15)
    page = inversion_report(invert_interior(make_picks(one[:9]), venus), None, {})
    assert "anywhere on that ring" in page and "possible place" not in page


def test_a_reflection_alone_is_refused(venus):
    with pytest.raises(InputError, match="Event 1 has only core phases"):
        invert_interior(make_picks([Pick("A", "ScS", 900, 2, np.nan, 0, 0)]), venus)


@pytest.mark.parametrize("name", ["venus", "mars"])
def test_the_prior_holds_the_planets_that_are_drawn(name):
    planet, rng = builtin_planet(name), np.random.default_rng(0)
    known, drawn = answers_of(planet), [draw_planet(planet, rng).interior for _ in range(60)]
    bands, crust_km = known.profile(None), known.prior["crust_km"].values
    low, *_, high = bands["prior_vs_km_s"].values
    vs = np.array([own.at(bands["depth_km"].values)[1] for own in drawn])
    assert ((low <= vs) & (vs <= high)).mean() > 0.85
    assert all(crust_km.min() < own.moho_km < crust_km.max() for own in drawn)


def test_the_tables_give_the_modes_of_a_changed_member(venus):
    members, nodes = members_of(family_of(venus)), group_nodes(PERIODS_S)
    kind, period_s = describe(nodes)
    weights, row = 0.02 * np.random.default_rng(1).standard_normal(members.size), 15
    member = members.interiors[row][1]
    depth_km = np.union1d(member.depth_km, np.geomspace(1, 1000, 60))
    # Of the two rows at the Moho, the first is the crust's.
    depth_km = np.sort([*depth_km, member.moho_km - 1e-6, member.solid_depth_km - 1e-6])
    rows = np.column_stack([depth_km, member.at(depth_km).T])
    rows[:, 1:3] *= np.exp(members.changes(depth_km, member.moho_km) @ weights).T
    exact = 1 / dispersion(Interior.from_rows(rows), period_s)["group_km_s"].values
    reference = reference_of(venus.interior)
    excess = members.against(reference, nodes)[row, 1] @ np.append(1, weights)
    assert (kind == GROUP).all() and np.abs(excess).max() > 0.1
    # The shells alone differ from the modes by up to 0.5% beside the Airy phase.
    np.testing.assert_allclose(reference.group_slowness(period_s) * (1 + excess), exact, rtol=8e-3)


def test_the_weights_are_integrated_out_exactly(venus):
    nodes, rng = group_nodes(PERIODS_S), np.random.default_rng(0)
    model = Model(members_of(family_of(venus)), venus, Roughness(), nodes, 0.3)
    seen, traits = rng.normal(0, 0.05, nodes.size), model.draw_traits(5, rng)
    equations = np.column_stack([np.eye(nodes.size), seen]) / 0.02**2
    lines, rest = model.lines(traits)
    shared = rest @ rest.T + 0.02**2 * np.eye(nodes.size)
    exact = [
        stats.multivariate_normal.logpdf(seen, own[:, 0], own[:, 1:] @ own[:, 1:].T + shared)
        for own in lines
    ]
    np.testing.assert_allclose(np.diff(conditional(model, equations, traits)[0]), np.diff(exact))


def test_the_priors_density_is_that_of_its_draws_and_stands_without_data(venus):
    nodes, rng = group_nodes(PERIODS_S), np.random.default_rng(0)
    model = Model(members_of(family_of(venus)), venus, Roughness(), nodes, 0.6)
    traits = model.draw_traits(40_000, rng)
    wide = stats.multivariate_t(traits.mean(axis=0), 1.5 * np.cov(traits.T), df=5, seed=0)
    trials = wide.rvs(100_000)
    assert np.exp(model.log_prior(trials) - wide.logpdf(trials)).mean() == pytest.approx(
        1, abs=0.04
    )
    one = np.zeros((1, 1), np.int64)
    silent = Quadratics(one, np.zeros((1, 1)), np.zeros((1, 1)), np.zeros(1), one[0])
    run = Run([silent], [packed(silent)], model, nodes.size, rng, Effort())
    drawn = run.advance(50).traits.reshape(400, -1)
    assert stats.kstest(np.exp(drawn[:, CRUST]), stats.uniform(6, 54).cdf).statistic < 0.12


@pytest.mark.validation
def test_real_teleseisms_move_a_wrong_profile_toward_prem(reference, earth, venus):
    picks = []
    for name in ("japan-sea-2009", "molucca-2019", "turkey-2010", "virginia-2011"):
        folder = reference(f"real/teleseisms/{name}")
        stream = read_waveforms([folder / "record.mseed"], inventory=folder / "stations.xml")
        largest = max(by_event(list_picks(pick(stream, earth))).values(), key=len)
        picks += [own._replace(event=name) for own in largest]
    rows = venus.interior.table
    rows[-1, 0] = earth.radius_km
    result = invert_interior(make_picks(picks), replace(earth, interior=Interior.from_rows(rows)))
    depth_km = np.arange(52.5, 300, 5)
    bands, prem = (
        result["profile"].to_dataset().interp(depth_km=depth_km),
        earth.interior.at(depth_km)[1],
    )
    low, _, median, _, high = bands["vs_km_s"].values
    before, after = (
        100 * np.sqrt(np.mean((vs / prem - 1) ** 2))
        for vs in (bands["reference_vs_km_s"].values, median)
    )
    held = np.mean((low < prem) & (prem < high))
    print(f"{before:.1f}% to {after:.1f}%, held at {held:.0%}", summarize(result)["crust_km"])
    assert result.attrs["converged"] and after < 0.6 * before and held > 0.6


@pytest.mark.validation
def test_s1222a_narrows_the_crust_about_the_published_range(reference):
    picks = read_picks(reference("mars/R1R2R3_picks.csv"), single_station=True)
    crust = summarize(invert_interior(picks, builtin_planet("mars")))["crust_km"]
    print(crust)
    assert crust["high"] - crust["low"] < 0.8 * (crust["prior"]["high"] - crust["prior"]["low"])
    assert crust["low"] < 56 and crust["high"] > 42


def test_a_wild_proposal_is_passed_over(venus):
    nodes, rng = group_nodes(PERIODS_S), np.random.default_rng(0)
    model = Model(members_of(family_of(venus)), venus, Roughness(), nodes, 0.6)
    # Rounding leaves an event's equations a little indefinite.
    normal = np.array([[1e4, 0, -1e-6]])
    event = Quadratics(np.array([[0, 1]]), normal, np.zeros((1, 2)), np.zeros(1), np.zeros(1, int))
    run = Run([event], [packed(event)], model, nodes.size, rng, Effort())
    run._proposal = stats.multivariate_t(
        [3, 3, 0, 0, 0, 0], np.diag([0.1, 0.1, 1, 1, 1, 400]), df=5, seed=0
    )
    assert np.abs(run.advance(5).traits[..., -1]).max() < 8


@pytest.mark.parametrize("seed", range(3))
def test_no_trial_source_of_three_onsets_outweighs_a_mission(venus, seed):
    """Three times fit any planet, for some source. So they can give great odds for none."""
    onsets = (("A", 32.1, -50, -12), ("B", 21.8, -50, -7.6), ("C", 0.0, -52.5, -9.8))
    picks = [Pick(name, "P", time_s, 0.1, np.nan, *site) for name, time_s, *site in onsets]
    error = Roughness(body_percent=1.7, profile_factor=0.5, learned=True)
    search, rng = Search(picks, venus, None, error), np.random.default_rng(seed)
    patches = Patches(search, search.draw(500, rng), len(REGIMES), rng)
    assert patches.quadratics.level.max() < 10


def test_patches_are_chosen_by_their_gaussian_weights():
    rng = np.random.default_rng(0)
    roots, nodes = rng.normal(size=(5, 4, 4)), rng.integers(9, size=(5, 4))
    normal = roots @ roots.mT
    lower = normal[:, *np.tril_indices(4)].copy()
    event = Quadratics(nodes, lower, rng.normal(size=(5, 4)), rng.normal(size=5), np.arange(5) % 2)
    excess, shares, count = rng.normal(0, 0.4, 9), np.array([0.5, 0.3, 0.2]), 4000
    x = excess[nodes]
    logs = event.level + np.vecdot(x, event.pull - (normal @ x[..., None])[..., 0] / 2)
    weights = np.append(shares[-1], shares[event.regime] * 2 / 5 * np.exp(logs))
    given = (np.tile(row, (count, 1)) for row in (excess, np.log(shares)))
    chosen, fit = choose(packed(event), *given, (np.arange(count) + 0.5) / count)
    assert fit == pytest.approx(np.log(weights.sum()), abs=1e-5)
    assert np.bincount(chosen + 1) / count == pytest.approx(weights / weights.sum(), abs=1e-3)
    equations, spread = np.zeros((2, 9, 10)), np.eye(9)[nodes[3]]
    accumulate(event, np.array([3, -1]), equations)
    expected = np.column_stack([spread.T @ normal[3] @ spread, event.pull[3] @ spread])
    assert equations[0] == pytest.approx(expected) and not equations[1].any()
