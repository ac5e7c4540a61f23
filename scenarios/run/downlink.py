"""What reaches Earth: the on-board triggers, the orbiter's commands and the radios."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import xarray as xr

from ...planets.common import DAY_S, FloatArray
from ...planets.geometry import distance_azimuth
from ...sim.deployment import Listener
from ...sim.link.radio import Radio
from ...sim.platforms.orbiter import contacts
from ..spec.mission import Mission
from ..spec.schema import CommandSettings

_Listener = TypeVar("_Listener", bound=Listener)
_SLOWEST_KM_S = 3.0


class Judge(Protocol):
    """What the orbiter makes of a part of a platform's record that it has received."""

    def large(self, platform: int, start_s: float, end_s: float) -> bool: ...

    def shaking(self, platform: int, start_s: float, end_s: float) -> bool: ...


@dataclass
class Trigger:
    """`others` are the platforms that it set off, with the times at which they began."""

    platform: int
    time_s: float
    others: dict[int, float] = field(default_factory=dict)
    stopped: bool = False


class Traffic(NamedTuple):
    """`radios` are by the index of their platform. `triggers` leave out those of a spent budget."""

    radios: dict[int, Radio]
    triggers: list[Trigger]


class Downlink(Generic[_Listener]):
    """The parts that no command changes: when each platform is in contact, and when it triggers.

    Attributes
    ----------
    trigger_s
        By the index of each platform that has a trigger. Whoever judges the records fills it.
    """

    def __init__(self, mission: Mission, recorders: Sequence[_Listener]) -> None:
        self.mission, self.recorders = mission, recorders
        named = ((i, r.platform.name) for i, r in enumerate(recorders))
        self.equipment = {
            i: mission.equipment[name] for i, name in named if name in mission.equipment
        }
        self.contacts = {
            i: contacts(
                mission.planet,
                mission.orbiters,
                recorders[i].position,
                recorders[i].sensor.altitude_km,
                own.elevation_deg,
                (recorders[i].start_s, recorders[i].end_s),
            )
            for i, own in self.equipment.items()
        }
        self.trigger_s: dict[int, FloatArray] = {}

    def radio(self, platform: int) -> Radio:
        recorder = self.recorders[platform]
        link = self.equipment[platform].link
        return Radio(link, self.contacts[platform], recorder.start_s, recorder.end_s)

    def levels(self, platform: int) -> list[tuple[float, float]]:
        """The times from which each level holds. An order waits for the next contact."""
        own, radio = self.equipment[platform], self.radio(platform)
        assert own.trigger and own.trigger.level
        later = [(radio.next_contact_s(time_s), level) for time_s, level in own.changes]
        return [(radio.start_s, own.trigger.level), *(x for x in later if x[0] < radio.end_s)]

    def relay(self, commands: CommandSettings, judge: Judge) -> Traffic:
        return _Relay(self, commands, judge).run()

    def received(self, traffic: Traffic) -> list[_Listener]:
        """The records, of which only what was transmitted can be read."""
        radios = traffic.radios
        return [
            r.received(radios[i].spans()) if i in radios else r
            for i, r in enumerate(self.recorders)
        ]

    def describe(self, traffic: Traffic) -> tuple[list[dict[str, Any]], dict[str, xr.Dataset]]:
        """A row for each radio, and the groups that hold its packets and its contacts."""
        rows, groups = [], {}
        for platform, radio in traffic.radios.items():
            name, own = self.recorders[platform].platform.name, self.contacts[platform]
            packets = np.reshape(radio.packets, (-1, 5))
            alive_s = min(radio.dead_s, radio.end_s) - radio.start_s
            rows.append(
                {
                    "platform": name,
                    "triggers": sum(t.platform == platform for t in traffic.triggers),
                    "received_hours": float(np.diff(radio.spans()).sum() / 3600),
                    "budget_hours": radio.link.budget_s / 3600
                    if np.isfinite(radio.link.budget_s)
                    else None,
                    "used_hours": float(packets[:, 4].sum() + radio.link.drain * alive_s) / 3600,
                    "spent_on_day": radio.dead_s / DAY_S if np.isfinite(radio.dead_s) else None,
                    "contact_share": float(np.diff(own).sum() / (radio.end_s - radio.start_s)),
                }
            )
            names = ("start_s", "end_s", "sent_s", "received_s", "cost_s")
            columns: dict[str, Any] = {
                k: ("packet", v) for k, v in zip(names, packets.T, strict=True)
            }
            columns["contact_s"] = ("contact", "edge"), own
            about = {"budget_s": radio.link.budget_s, "drain": radio.link.drain}
            about |= {"start_s": radio.start_s, "end_s": radio.start_s + alive_s}
            groups[f"link/{name}"] = xr.Dataset(columns, attrs=about)
        return rows, groups


class _Relay:
    """Triggers and commands in order of time. A command reaches only a platform in contact."""

    def __init__(self, downlink: Downlink, commands: CommandSettings, judge: Judge) -> None:
        self._downlink, self._commands, self._judge = downlink, commands, judge
        self._radios = {platform: downlink.radio(platform) for platform in downlink.equipment}
        self._settings = {i: own.trigger for i, own in downlink.equipment.items() if own.trigger}
        self._due: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = count()
        self._triggers: list[Trigger] = []

    def run(self) -> Traffic:
        for platform, radio in self._radios.items():
            if platform not in self._settings:
                radio.start(radio.start_s, np.inf)
                continue
            wait_s = self._settings[platform].glitch_wait_s
            for time_s in self._downlink.trigger_s[platform].tolist():
                self._plan(time_s + wait_s, self._fire, Trigger(platform, time_s))
        while self._due:
            now_s, _, action = heapq.heappop(self._due)
            action(now_s)
        for radio in self._radios.values():
            radio.advance(np.inf)
        return Traffic(self._radios, self._triggers)

    def _plan(self, time_s: float, action: Callable[..., None], *arguments: Any) -> None:
        if np.isfinite(time_s):
            heapq.heappush(self._due, (time_s, next(self._order), partial(action, *arguments)))

    def _fire(self, trigger: Trigger, now_s: float) -> None:
        radio, commands = self._radios[trigger.platform], self._commands
        radio.start(now_s, self._settings[trigger.platform].transmit_s, now_s - trigger.time_s)
        if radio.dead_s <= now_s:
            return
        self._triggers.append(trigger)
        if commands.cross_trigger and radio.in_contact(now_s):
            self._plan(now_s + commands.delay_s, self._spread, trigger)
        if commands.stop != "never":
            window_s = now_s, now_s + commands.stop_window_s
            self._plan(radio.heard_at(*window_s) + commands.delay_s, self._sort, trigger, window_s)

    def _spread(self, trigger: Trigger, now_s: float) -> None:
        for platform, settings in self._settings.items():
            radio = self._radios[platform]
            if platform != trigger.platform and radio.in_contact(now_s) and not radio.wanted(now_s):
                radio.start(now_s, settings.transmit_s)
                if radio.dead_s > now_s:
                    trigger.others[platform] = now_s
        if self._commands.cross_check and trigger.others:
            places = [
                self._downlink.recorders[i].position(np.array(now_s))
                for i in (trigger.platform, *trigger.others)
            ]
            arc_deg = max(float(distance_azimuth(*places[0], *place)[0]) for place in places)
            end_s = now_s + arc_deg * self._downlink.mission.planet.km_per_deg / _SLOWEST_KM_S + 20
            heard_s = max(self._radios[i].heard_at(now_s, end_s) for i in trigger.others)
            self._plan(heard_s + self._commands.delay_s, self._check, trigger, (now_s, end_s))

    def _sort(self, trigger: Trigger, window_s: tuple[float, float], now_s: float) -> None:
        if not trigger.stopped and not self._judge.large(trigger.platform, *window_s):
            self._stop(trigger, now_s)

    def _check(self, trigger: Trigger, window_s: tuple[float, float], now_s: float) -> None:
        if not trigger.stopped and not any(
            self._judge.shaking(i, *window_s) for i in trigger.others
        ):
            self._stop(trigger, now_s)

    def _stop(self, trigger: Trigger, now_s: float) -> None:
        for platform, start_s in ({trigger.platform: trigger.time_s} | trigger.others).items():
            if self._radios[platform].in_contact(now_s):
                self._radios[platform].stop(now_s, start_s, self._settings[platform].transmit_s)
                trigger.stopped = True
