"""Channels whose size is wrong: against their fellows, their network, or any real ground."""

from collections.abc import Mapping

import numpy as np

from .quality import DEAD, Levels

MISCALIBRATED = "miscalibrated"
# Sound components differ by less than 4 times. Soft ground amplifies the two horizontals more.
_COMPONENT_RATIO, _VERTICAL_RATIO = 5.0, 12.0
_DEAF_RATIO = 50.0
# A wrong gain scales the quiet, the usual and the loud level alike, to within this factor.
_PROPORTION = 5.0
# A near station is louder and an island noisier, but neither is both. Digitizers differ as well.
_EACH_RATIO, _MEAN_RATIO, _MEAN_RATIO_IN_COUNTS = 10.0, 25.0, 150.0
# A level that never rises this much has no quake in it.
_STEADY = 3.0
# Only a synthetic without noise spans more. Its quiet level says nothing of a gain.
_MOST_RANGE = 1e6
# The least loud level, and the greatest quiet and loud ones, in m/s and in Pa. The Moon's noise
# is about 1e-11 m/s, Earth's worst 1e-5 m/s, and a balloon's oscillation 100 Pa.
_GROUND_M_S, _AIR_PA = (1e-12, 1e-3, 10.0), (1e-8, 3e3, 1e5)


def component_faults(levels: Mapping[str, Levels], vertical: str | None) -> dict[str, str]:
    """The dead and the miscalibrated among one seismometer's channels, which share a unit."""
    # A synthetic's T may be nodal.
    codes = sorted((c for c in levels if not c.endswith("T")), key=lambda c: -levels[c].loud)
    if len(codes) < 2:
        return {}
    top, *others = codes

    def ratios(a: str, b: str) -> np.ndarray:
        return np.divide(levels[a], levels[b])

    def exceeds(a: str, b: str) -> bool:
        least = _VERTICAL_RATIO if b == vertical else _COMPONENT_RATIO
        usual, loud = ratios(a, b)[1:].tolist()
        return _has_noise(levels[a]) and usual * loud > least**2 and min(usual, loud) > 0.7 * least

    def follows(code: str) -> bool:
        return bool(ratios(top, code).max() < _PROPORTION * ratios(top, code).min())

    low = [code for code in others if exceeds(top, code)]
    deaf = [code for code in others if ratios(top, code)[2] > _DEAF_RATIO]
    if low == others and not exceeds(others[0], others[-1]) and any(map(follows, low)):
        # Of two channels, either may be the wrong one.
        return dict.fromkeys([top] if len(low) == 2 else codes, MISCALIBRATED)
    if low != others and not exceeds(others[0], others[-1]):
        low = []
    # A burst on one horizontal does not make the two other channels deaf.
    if len(deaf) == 2 and vertical in deaf:
        deaf = []
    # A dead channel may spike as high as the others shake.
    faintest, second = sorted(codes, key=lambda code: levels[code].usual)[:2]
    if faintest != vertical and _has_noise(levels[second]):
        deaf += [faintest] * bool(ratios(second, faintest)[1] > _DEAF_RATIO)
    return {c: MISCALIBRATED if c in low and follows(c) else DEAD for c in codes if c in low + deaf}


def is_possible(levels: Levels, pressure: bool) -> bool:
    """Whether these could be the levels of real air in Pa, or of real ground in m/s."""
    least_loud, most_quiet, most_loud = _AIR_PA if pressure else _GROUND_M_S
    return least_loud < levels.loud < most_loud and levels.quiet < most_quiet


def network_faults(levels: Mapping[str, Levels], counts: bool) -> dict[str, tuple[str, float]]:
    """Among stations of one kind, those whose noise and signal are both far off, and the factor."""
    levels = {name: own for name, own in levels.items() if _has_noise(own)}
    if len(levels) < 3:
        return {}
    logs = np.log([(own.quiet, own.loud) for own in levels.values()])
    usual, faults = np.median(logs, axis=0), {}
    least = np.log(_MEAN_RATIO_IN_COUNTS if counts else _MEAN_RATIO)
    for (name, own), off in zip(levels.items(), logs - usual, strict=True):
        if (off * np.sign(off.mean())).min() > np.log(_EACH_RATIO) and abs(off.mean()) > least:
            missed = own.loud < _STEADY * own.quiet and np.ptp(usual) > np.log(_DEAF_RATIO)
            kind = DEAD if missed and off.mean() < 0 else MISCALIBRATED
            faults[name] = kind, float(np.exp(off.mean()))
    return faults


def _has_noise(levels: Levels) -> bool:
    return levels.loud < _MOST_RANGE * levels.quiet
