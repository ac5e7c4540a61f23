"""What a caller may choose about the analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..planets.common import unknown
from .forward import check_periods
from .locate import ModelError, Roughness, chosen_phases
from .picks import LOCATING_PHASES
from .prior import Prior

KINDS = ("auto", "local", "regional", "distant", "infrasound")
REAL_VARIATIONS = Roughness()


@dataclass(frozen=True)
class AnalysisSettings:
    """The options of `analyze`. A scenario's `[analysis]` table fills in the same ones.

    Attributes
    ----------
    kind : {"auto", "local", "regional", "distant", "infrasound"}
        What to seek. By default, whatever each record can hold.
    orbits, periods_s
        Whether seismometers are searched for R2, R3 and back azimuths, and between which periods.
    infrasound
        Whether I is sought on all barometers or on none. By default, on those that stand still or
        are faster than 1.5 Hz.
    phases, prior, model_error, celerity
        As for `locate`.
    interior_recovery
        Whether to invert for the interior too, which takes minutes.
    likelihood, max_sweeps, parameterization
        As for `invert` and `invert_travel_times`.
    """

    kind: str = "auto"
    orbits: bool = True
    periods_s: tuple[float, float] | None = None
    infrasound: bool | None = None
    phases: Sequence[str] | None = None
    prior: Prior | None = None
    model_error: ModelError = REAL_VARIATIONS
    celerity: str = "catalog"
    interior_recovery: bool = False
    likelihood: str = "student"
    max_sweeps: int | None = None
    parameterization: str = "linear"

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind", self.kind, KINDS)
        chosen_phases(self.phases, LOCATING_PHASES)
        if self.periods_s:
            check_periods(*self.periods_s)
