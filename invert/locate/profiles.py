"""Which of a planet's possible interiors the picks favour.

The analysis may know the published family, but not which member is true. Each landmark of the
family is weighed by the times of the picks, which tell the crust's thickness, and by the way that
trains fade with distance and frequency, which tells Q.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...planets import Interior, Planet
from ...planets.builtin import best_member, landmarks, nearest_landmark
from ...planets.common import FloatArray
from ...planets.parallel import parallel_map
from ..forward import reference_of
from ..log_sums import log_sum
from ..picks import Pick, by_event, by_station
from .depths import depth_slabs
from .magnitude import amplitudes_of, log_amplitude_evidence
from .model_error import ModelError
from .search import Draws, Search, learn_error

# More events would cost time, and seldom change the choice.
_MOST_EVENTS = 30
# The prior odds of the given profile against each other one. They make it half of the family.
_GIVEN_ODDS = 5.0
# The share of events that are false or hold a burst, and so fit any profile as badly.
_MISLEADING = 0.2
_SOURCES, _COARSE_SHARE = 200, 0.02


def adopt_profile(
    picks: Sequence[Pick], planet: Planet, error: ModelError, quick: bool = False
) -> tuple[Planet, dict[str, float]]:
    """The planet to go on with, and attributes that describe it. With no choice, there are none.

    A `quick` choice is for forecasts, as in `Search`.
    """
    family = landmarks(planet)
    if len(family) == 1:
        return planet, {}
    events = by_event([pick for pick in picks if pick.phase != "I"]).values()
    events = [own for own in events if len({pick[:2] for pick in own}) > 2]
    events.sort(key=lambda own: (-len(by_station(own)), -len(own)))
    searches = parallel_map(
        lambda own: Search(own, planet, None, error, quick=quick), events[:_MOST_EVENTS]
    )
    learn_error(searches, error, planet)
    given, jury = nearest_landmark(planet, planet).interior, _Jury(searches, family)
    best = (
        planet
        if not searches
        else best_member(
            planet,
            lambda own: jury.log_evidence(own) + np.log(_GIVEN_ODDS) * (own.interior is given),
        )
    )
    adopted = planet if best.interior is given else best
    crust_km = adopted.interior.crust()[0]
    return adopted, {
        "reference_changed": int(adopted is not planet),
        "reference_crust_km": crust_km,
        "reference_q_mu": round(float(adopted.interior.at(crust_km + 1)[3])),
    }


def reference_summary(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Those attributes as a summary's key `reference`, if a result has them."""
    if "reference_changed" not in attrs:
        return {}
    sizes = {key: float(attrs[f"reference_{key}"]) for key in ("crust_km", "q_mu")}
    return {"reference": {"changed": bool(attrs["reference_changed"]), **sizes}}


class _Jury:
    """The events that weigh the profiles. None has a veto, since any may be false."""

    def __init__(self, searches: Sequence[Search], family: Sequence[Planet]) -> None:
        def placed(search: Search) -> tuple[Search, Draws | None]:
            # Only amplitudes need the event's place.
            sized = any(pick.amplitude_m_s > 0 for pick in search.picks)
            rng = np.random.default_rng(0)
            return search, search.draw(_SOURCES, rng, _COARSE_SHARE) if sized else None

        self._events = parallel_map(placed, searches)
        # Shallow quakes are the loudest, so a member must not win by expecting only those.
        shares = (np.arange(_SOURCES) + 0.5) / _SOURCES
        self._depth_km = depth_slabs(family[(len(family) - 1) // 2]).quantile(shares)
        self._known: dict[Interior, FloatArray] = {}
        # Each member's modes take seconds to find, and only amplitudes need them.
        sized = any(draws is not None for _, draws in self._events)
        self._tables = [amplitudes_of] * sized + [reference_of]
        each = [self._each(member) for member in family]
        self._misled = log_sum(each, 0) + np.log(_MISLEADING / len(family))

    def log_evidence(self, member: Planet) -> float:
        return float(np.logaddexp(self._each(member) + np.log1p(-_MISLEADING), self._misled).sum())

    def _each(self, member: Planet) -> FloatArray:
        """Each event's log-likelihood."""

        def weigh(event: tuple[Search, Draws | None]) -> float:
            (search, draws), fit = event, event[0].log_fit(member)
            if draws is None:
                return fit
            source = draws._replace(depth_km=self._depth_km)
            return fit + log_amplitude_evidence(search.picks, source, member.interior)

        if member.interior not in self._known:
            # Threads that began together would each make these.
            parallel_map(lambda make: make(member.interior), self._tables)
            self._known[member.interior] = np.array(parallel_map(weigh, self._events))
        return self._known[member.interior]
