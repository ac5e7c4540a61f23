"""What the forecast must know of each kind of sensor."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ...invert import TriggerSettings
from ...planets.common import BoolArray, FloatArray
from ...sim.deployment import Deployment
from ...sim.world import World
from ..spec import Mission


class Quakes(NamedTuple):
    """Columns of a catalog. `row` is where each quake stands in it."""

    row: np.ndarray
    time_s: FloatArray
    latitude_deg: FloatArray
    longitude_deg: FloatArray
    depth_km: FloatArray
    mw: FloatArray
    tensor_nm: FloatArray
    stress_drop_mpa: FloatArray

    @classmethod
    def of(cls, world: World) -> "Quakes":
        columns = [world.catalog.variables[name].values for name in cls._fields[1:-1]]
        columns.append(world.stress_drops_mpa)
        return cls(np.arange(world.catalog.sizes["quake"]), *columns)

    def some(self, chosen: np.ndarray | slice | int) -> "Quakes":
        return Quakes(*(column[chosen] for column in self))


class Outlook(NamedTuple):
    """What one platform may expect of each quake.

    Attributes
    ----------
    recorded
        Whether any of its main waves is in the record.
    signs
        Up to four, each of which can only make a pick likelier. The first is the log of the quake's
        peak power over the noise, in the band where quakes are sought.
    context
        Up to six more things that bear on that chance. The second grows with distance.
    traits
        By (quake, trait), what decides how it is picked. A unit is a difference that matters.
    """

    recorded: BoolArray
    signs: Sequence[FloatArray]
    context: Sequence[FloatArray]
    traits: FloatArray


class Hearing(ABC):
    """How loud quakes are to one kind of sensor.

    Attributes
    ----------
    name
        Of its part of the table.
    masking_s
        For how long after a louder quake a faint one may be lost.
    """

    name: ClassVar[str]
    masking_s: ClassVar[float]

    def __init__(self, mission: Mission, alone: bool) -> None:
        self.mission, self.alone = mission, alone

    @abstractmethod
    def audible(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        """A quick test that passes every quake that could be picked."""

    @abstractmethod
    def outlook(self, quakes: Quakes, deployment: Deployment) -> Outlook: ...

    @abstractmethod
    def shaking(
        self, quakes: Quakes, deployment: Deployment, trigger: TriggerSettings
    ) -> tuple[FloatArray, FloatArray]:
        """When each wave passes an on-board trigger's band, and its peak power there."""
