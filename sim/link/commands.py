"""The orbiter's answers to triggers: stopping small quakes, and starting the other platforms."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...planets.common import FloatArray
from .radio import Radio

_SLOWEST_KM_S = 3.0


class Commands(NamedTuple):
    """What the orbiter does about a trigger, as the scenario's keys of these names say."""

    stop: str
    stop_window_s: float
    cross_trigger: bool
    cross_check: bool
    delay_s: float


class Triggering(NamedTuple):
    """When a trigger fires, how long it waits, how much it sends, and if a stop can judge that."""

    times_s: FloatArray
    glitch_wait_s: float
    transmit_s: float
    judged: bool


class Judge(Protocol):
    """What the orbiter makes of a part of a platform's record that it has received."""

    def large(self, platform: int, start_s: float, end_s: float) -> bool: ...

    def shaking(self, platform: int, start_s: float, end_s: float) -> bool: ...


@dataclass
class Firing:
    """`others` are the platforms that it set off, with the times at which they began."""

    platform: int
    time_s: float
    others: dict[int, float] = field(default_factory=dict)
    stopped: bool = False


class Traffic(NamedTuple):
    """`radios` are by the index of their platform. `triggers` leave out those of a spent budget."""

    radios: dict[int, Radio]
    triggers: list[Firing]


class Relay:
    """Triggers and commands in order of time. A command reaches only a platform in contact."""

    def __init__(
        self,
        radios: dict[int, Radio],
        triggering: dict[int, Triggering],
        commands: Commands,
        judge: Judge,
        apart_km: Callable[[int, int, float], float],
    ) -> None:
        """Platforms go by their index. `apart_km` is the distance between two at a time."""
        self._radios, self._settings, self._commands = radios, triggering, commands
        self._judge, self._apart_km = judge, apart_km
        self._due: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = count()
        self._triggers: list[Firing] = []

    def run(self) -> Traffic:
        for platform, radio in self._radios.items():
            if platform not in self._settings:
                radio.start(radio.start_s, np.inf)
                continue
            wait_s = self._settings[platform].glitch_wait_s
            for time_s in self._settings[platform].times_s.tolist():
                self._plan(time_s + wait_s, self._fire, Firing(platform, time_s))
        while self._due:
            now_s, _, action = heapq.heappop(self._due)
            action(now_s)
        for radio in self._radios.values():
            radio.advance(np.inf)
        return Traffic(self._radios, self._triggers)

    def _plan(self, time_s: float, action: Callable[..., None], *arguments: Any) -> None:
        if np.isfinite(time_s):
            heapq.heappush(self._due, (time_s, next(self._order), partial(action, *arguments)))

    def _fire(self, trigger: Firing, now_s: float) -> None:
        radio, commands = self._radios[trigger.platform], self._commands
        radio.start(now_s, self._settings[trigger.platform].transmit_s, now_s - trigger.time_s)
        if radio.dead_s <= now_s:
            return
        self._triggers.append(trigger)
        if commands.cross_trigger and radio.in_contact(now_s):
            self._plan(now_s + commands.delay_s, self._spread, trigger)
        if commands.stop != "never" and self._settings[trigger.platform].judged:
            window_s = now_s, now_s + commands.stop_window_s
            self._plan(radio.heard_at(*window_s) + commands.delay_s, self._sort, trigger, window_s)

    def _spread(self, trigger: Firing, now_s: float) -> None:
        for platform, settings in self._settings.items():
            radio = self._radios[platform]
            if platform != trigger.platform and radio.in_contact(now_s) and not radio.wanted(now_s):
                radio.start(now_s, settings.transmit_s)
                if radio.dead_s > now_s:
                    trigger.others[platform] = now_s
        if self._commands.cross_check and trigger.others:
            farthest_km = max(self._apart_km(trigger.platform, i, now_s) for i in trigger.others)
            end_s = now_s + farthest_km / _SLOWEST_KM_S + 20
            heard_s = max(self._radios[i].heard_at(now_s, end_s) for i in trigger.others)
            self._plan(heard_s + self._commands.delay_s, self._check, trigger, (now_s, end_s))

    def _sort(self, trigger: Firing, window_s: tuple[float, float], now_s: float) -> None:
        if not trigger.stopped and not self._judge.large(trigger.platform, *window_s):
            self._stop(trigger, now_s)

    def _check(self, trigger: Firing, window_s: tuple[float, float], now_s: float) -> None:
        if not trigger.stopped and not any(
            self._judge.shaking(i, *window_s) for i in trigger.others
        ):
            self._stop(trigger, now_s)

    def _stop(self, trigger: Firing, now_s: float) -> None:
        for platform, start_s in ({trigger.platform: trigger.time_s} | trigger.others).items():
            if self._radios[platform].in_contact(now_s):
                self._radios[platform].stop(now_s, start_s, self._settings[platform].transmit_s)
                trigger.stopped = True
