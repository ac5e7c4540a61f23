"""What a located event says of other picks: which are its own, and which lie among its waves."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.geometry import distance_azimuth
from ..forward import reference_of
from ..locate import LEAST_STATIONS, ModelError, Search
from ..picks import LOCATING_PHASES, Pick, by_station
from .tuning import ASSOCIATE


def timed(picks: Sequence[Pick]) -> list[Pick]:
    """Those whose times can be predicted."""
    return [p for p in picks if p.phase in LOCATING_PHASES[:-1] and np.isfinite(p.latitude_deg)]


def search_of(picks: Sequence[Pick], planet: Planet, error: ModelError) -> Search | None:
    """Of an event's seismic times, if they are on three stations, or of four waves on two."""
    picks = timed(picks)
    enough = len(by_station(picks)) >= LEAST_STATIONS or (
        len(by_wave(picks)) > 3 and len(by_station(picks)) > 1
    )
    return Search(picks, planet, None, error) if enough else None


def blunders(search: Search) -> set[Pick]:
    return set(compress(search.picks, search.blunders() >= ASSOCIATE.blunder_certainty))


def by_wave(picks: Sequence[Pick]) -> dict[tuple[str, str], list[Pick]]:
    waves: dict[tuple[str, str], list[Pick]] = {}
    for pick in picks:
        waves.setdefault(pick[:2], []).append(pick)
    return waves


def agreeing(search: Search, picks: Sequence[Pick]) -> list[Pick]:
    """The picks of each wave that comes when a fair share of the event's sources predict it."""
    if not (picks := timed(picks)):
        return []
    late_s, variance = search.lateness(picks)
    sigmas = np.abs(late_s) / np.sqrt(variance)
    waves = np.array([f"{pick.phase} {pick.station}" for pick in picks])
    fits = {
        wave: np.mean(np.median(sigmas[:, waves == wave], axis=1) < ASSOCIATE.joining_sigmas)
        > (0.2 if wave[0] == "R" else 0.6)
        for wave in set(waves)
    }
    return [pick for pick, wave in zip(picks, waves, strict=True) if fits[wave]]


def among_waves(search: Search, picks: Sequence[Pick], planet: Planet, longer: float) -> bool:
    """Whether most come between the event's P and the end of its coda, made so much `longer`."""
    if not (picks := [pick for pick in timed(picks) if pick.phase not in ("R2", "R3")]):
        return False
    after_p_s = np.median(search.lateness([p._replace(phase="P") for p in picks])[0], axis=0)
    sites = np.transpose([pick.place for pick in picks])
    arc_deg = np.median(distance_azimuth(*search.places()[..., None], *sites)[0], axis=0)
    coda_s = ASSOCIATE.coda_s + arc_deg * planet.km_per_deg * ASSOCIATE.coda_s_km
    return bool(np.mean((after_p_s > -60) & (after_p_s < longer * coda_s)) > 0.5)


def rests_on_onsets(picks: Sequence[Pick]) -> bool:
    """Whether clear P waves vouch for an event, so they overrule what passes for its trains."""
    clear = {p.station for p in picks if p.phase == "P" and p.strength > ASSOCIATE.sure_odds}
    body = sum(pick.station in clear and pick.phase in ("P", "S") for pick in picks)
    return len(clear) > 1 and body >= LEAST_STATIONS


def without_overtones(search: Search, picks: list[Pick], planet: Planet) -> list[Pick]:
    """Without the trains that outrun any Rayleigh wave. A deep quake's overtones pass for those."""
    reference, wrong = reference_of(planet.interior), set()
    fastest = (1 / reference.group_slowness(np.geomspace(10, 150, 20))).max()
    fastest *= 1 + ASSOCIATE.fastest_share + 2 * defaults_of(planet).deep_doubt
    for train in by_station(pick for pick in timed(picks) if pick.phase == "R1").values():
        range_km = distance_azimuth(*train[0].place, *search.places())[0] * planet.km_per_deg
        time_s, period_s = np.transpose([(p.time_s, p.period_s) for p in train])[..., None]
        speed = np.minimum(fastest, ASSOCIATE.crust_factor / reference.group_slowness(period_s))
        early = np.mean(range_km > speed * (time_s - search.origins_s()), axis=1) > 0.8
        wrong |= set(train if early.mean() > 0.3 else compress(train, early))
    return [pick for pick in picks if pick not in wrong]
