"""How well a quake at each point, with one onset as its anchor, explains all the other onsets."""

from typing import NamedTuple

import numpy as np

from ...planets.common import BoolArray, FloatArray, IntArray, inline_kernel, kernel
from ..forward import ARC_NODES
from .tuning import ASSOCIATE, EXPECTED

WAVES = tuple(EXPECTED)[:4]
"""Those that are named. The rest only account for onsets."""
_PP, _SS, _SURFACE, _ECHO, _ALL = 4, 5, 6, 7, 9
# sP rises as an S wave, and so lags P by about half as much again as pP does.
_SP_LAG = 2.9
_APART_S, _DEAF = ASSOCIATE.apart_s, ASSOCIATE.deaf
_MISSED = np.array([wave.missed for wave in EXPECTED.values()])
_FLOOR_S = np.array([wave.floor_s for wave in EXPECTED.values()])
# Further body waves have dived into the deep mantle.
_DEEP_KM = 2000.0
_SURFACE_DOUBT = 0.12
_TIME, _SLOWNESS, _SPAN, _DOUBT = range(4)


class Paths(NamedTuple):
    """`tables` are of first arrivals at the edges of the depth slabs. `doubt` is of their times,
    near and far, and `lit` is how far P and S are first arrivals, in radians."""

    tables: FloatArray
    guided_s_km: FloatArray
    surface_s_km: float
    radius_km: float
    doubt: tuple[float, float]
    lit: tuple[float, float]


class Heard(NamedTuple):
    """Unbroken stretches of record, with their onsets.

    Attributes
    ----------
    sites, spans_s, slow, firsts
        Each stretch's unit vector, its start and end, whether it was read at long periods, and
        where its onsets begin.
    quiet
        The chance that each onset rises out of the noise, and not out of a coda.
    odds
        Of each onset's character as each wave, over the rate of such onsets by chance.
    """

    sites: FloatArray
    spans_s: FloatArray
    slow: BoolArray
    firsts: IntArray
    time_s: FloatArray
    variance: FloatArray
    quiet: FloatArray
    odds: FloatArray


@inline_kernel
def _travel(paths: Paths, arc: float, slab: int, waves: FloatArray) -> None:
    """Each wave's time, slowness, change over the slab, and doubt. NaN if it has no onset."""
    place, length_km = np.sqrt(arc / np.pi) * (ARC_NODES - 1), arc * paths.radius_km
    k, (near, far) = min(int(place), ARC_NODES - 2), paths.doubt
    for kind in range(2):
        top, bottom = paths.tables[slab, kind], paths.tables[slab + 1, kind]
        first, guided = waves[2 * kind], waves[2 * kind + 1]
        rise_s = 0.5 * (top[k + 1] - top[k] + bottom[k + 1] - bottom[k])
        first[_TIME] = 0.5 * (top[k] + bottom[k]) + (place - k) * rise_s
        first[_SLOWNESS] = rise_s * (ARC_NODES - 1) ** 2 / (np.pi * paths.radius_km * (2 * k + 1))
        first[_SPAN] = bottom[k] - top[k]
        first[_DOUBT] = far + (near - far) / (1 + (length_km / _DEEP_KM) ** 2)
        guided[_TIME], guided[_SLOWNESS] = (
            length_km * paths.guided_s_km[kind],
            paths.guided_s_km[kind],
        )
        guided[_SPAN], guided[_DOUBT] = 0.0, near
        # Guided waves need a source in the crust.
        if slab or guided[_TIME] < first[_TIME] + _APART_S:
            guided[_TIME] = np.nan
        if arc > paths.lit[kind]:
            first[_TIME] = np.nan
        twice, half = waves[_PP + kind], int(place / np.sqrt(2))
        twice[_TIME], twice[_SLOWNESS] = np.nan, 1.3 * first[_SLOWNESS]
        twice[_SPAN], twice[_DOUBT] = first[_SPAN], 0.5 * (near + far)
        if length_km > _DEEP_KM:
            level, over = paths.tables[0, kind], place / np.sqrt(2) - half
            twice[_TIME] = 0.5 * (top[half] + bottom[half]) + level[half]
            twice[_TIME] += 2 * over * (level[half + 1] - level[half])
        if twice[_TIME] < first[_TIME] + 5 * _APART_S:
            twice[_TIME] = np.nan
    # pP is as much later than a surface source's P as P is earlier.
    level, first = paths.tables[0, 0], waves[0]
    early_s = level[k] + (place - k) * (level[k + 1] - level[k]) - first[_TIME]
    for wave, lag in ((_ECHO, 2.0), (_ECHO + 1, _SP_LAG)):
        echo, deep = waves[wave], slab > 1 and length_km > _DEEP_KM
        echo[_TIME] = first[_TIME] + lag * early_s if deep else np.nan
        echo[_SLOWNESS], echo[_SPAN], echo[_DOUBT] = first[_SLOWNESS], (1 - lag) * first[_SPAN], far
    surface = waves[_SURFACE]
    surface[_TIME] = np.nan if slab > 1 else length_km * paths.surface_s_km
    surface[_SLOWNESS], surface[_SPAN], surface[_DOUBT] = paths.surface_s_km, 0.0, _SURFACE_DOUBT


@inline_kernel
def _terms(
    heard: Heard, stretch: int, wave: int, due_s: float, variance: float, terms: FloatArray
) -> tuple[float, float, float]:
    """The chance that a wave shows no onset, and the odds of those out of noise and in a coda."""
    # Just outside the record, the prediction may be what is wrong.
    inside_s = min(due_s - heard.spans_s[stretch, 0], heard.spans_s[stretch, 1] - due_s)
    seen, quiet, coda = 1 - _MISSED[wave], 0.0, 0.0
    for i in range(heard.firsts[stretch], heard.firsts[stretch + 1]):
        total = variance + heard.variance[i]
        square = (heard.time_s[i] - due_s) ** 2 / total
        if square < 30:
            terms[i] = (
                seen * heard.odds[i, wave] * np.exp(-0.5 * square) / np.sqrt(2 * np.pi * total)
            )
        else:
            terms[i] = 0.0
        if wave >= _PP and wave != _SURFACE:
            # An echo is never the first wave to show.
            coda += terms[i] * (1 - heard.quiet[i])
            continue
        quiet, coda = quiet + terms[i] * heard.quiet[i], coda + terms[i] * (1 - heard.quiet[i])
    return 1 - seen * min(max((inside_s + 3) / 10, 0.0), 1.0), quiet, coda


@kernel
def explain(
    paths: Paths,
    heard: Heard,
    anchor: int,
    points: FloatArray,
    blur_km: FloatArray,
    mass: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Log odds against chance, shaped (point, slab, the anchor's wave), and the chance that each
    onset is each wave, if those sources have this `mass`. It may be empty.

    At each station either P shows, and the later waves are in its coda, or it does not.
    """
    count, slabs = len(heard.sites), len(paths.tables) - 1
    home = np.searchsorted(heard.firsts, anchor, "right") - 1
    found, names = np.full((len(points), slabs, 4), -np.inf), np.zeros(heard.odds.shape)
    waves, terms = np.empty((count, _ALL, 4)), np.empty((_ALL, heard.time_s.size))
    arcs, turns, sums = np.empty(count), np.empty(count), np.empty((_ALL, 3))
    anchor_odds = heard.odds[anchor].copy()
    heard.odds[anchor] = 0
    for n in range(len(points)):
        for s in range(count):
            arcs[s] = np.arccos(min(max(_dot(heard.sites[s], points[n]), -1.0), 1.0))
        for s in range(count):
            cosine = _dot(heard.sites[s], heard.sites[home]) - np.cos(arcs[s]) * np.cos(arcs[home])
            # Near a station, a cell spans all directions.
            across = np.sin(arcs[s]) * np.sin(arcs[home]) + (blur_km[n] / paths.radius_km) ** 2
            turns[s] = 1.0 if s == home else min(cosine / (across + 1e-12), 1.0)
        for slab in range(slabs):
            for s in range(count):
                _travel(paths, arcs[s], slab, waves[s])
            for own in range(4):
                ours, share = waves[home, own], mass[n, slab, own] if mass.size else 1.0
                if np.isnan(ours[_TIME]) or share < 1e-6:
                    continue
                total, names[anchor, own] = 0.0, names[anchor, own] + share
                for s in range(count):
                    tried = _ALL if heard.slow[s] else _PP
                    for wave in range(tried):
                        theirs, sums[wave] = waves[s, wave], 0.0
                        terms[wave, heard.firsts[s] : heard.firsts[s + 1]] = 0
                        lag_s, a, b = (
                            theirs[_TIME] - ours[_TIME],
                            theirs[_SLOWNESS],
                            ours[_SLOWNESS],
                        )
                        if s == home and wave == own:
                            itself, quiet = (
                                (1 - _MISSED[own]) * anchor_odds[own],
                                heard.quiet[anchor],
                            )
                            sums[wave, 1], sums[wave, 2] = itself * quiet, itself * (1 - quiet)
                        elif np.isnan(lag_s):
                            sums[wave, 0] = 1.0
                        else:
                            variance = heard.variance[anchor] + _FLOOR_S[max(wave, own)] ** 2
                            variance += (
                                theirs[_DOUBT] * (lag_s if wave < _PP else theirs[_TIME])
                            ) ** 2
                            variance += (theirs[_SPAN] - ours[_SPAN]) ** 2 / 12
                            variance += blur_km[n] ** 2 * (a * a + b * b - 2 * a * b * turns[s])
                            due_s = heard.time_s[anchor] + lag_s
                            sums[wave] = _terms(heard, s, wave, due_s, variance, terms[wave])
                    shown, hidden = sums[0, 1] + sums[0, 2], sums[0, 0]
                    for wave in range(1, tried):
                        shown *= sums[wave, 0] + sums[wave, 2]
                        hidden *= sums[wave, 0] + sums[wave, 1] + sums[wave, 2]
                    # A station that is far or noisy misses all the later waves together, or all.
                    alone = _DEAF * (sums[0, 1] + sums[0, 2]) * (s != home or own == 0)
                    whole = shown + alone + hidden + _DEAF * (s != home) + 1e-300
                    total += np.log(whole)
                    if mass.size:
                        weights = share * np.array([shown, hidden, alone]) / whole
                        _add_names(heard, s, terms[:tried], sums, weights, names)
                found[n, slab, own] = total
    heard.odds[anchor] = anchor_odds
    return found, names


@inline_kernel
def _dot(a: FloatArray, b: FloatArray) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _add_names(
    heard: Heard,
    stretch: int,
    terms: FloatArray,
    sums: FloatArray,
    weights: FloatArray,
    names: FloatArray,
) -> None:
    """`weights` are the probabilities of this source with P shown here, hidden, and alone."""
    for i in range(heard.firsts[stretch], heard.firsts[stretch + 1]):
        names[i, 0] += (weights[0] + weights[2]) * terms[0, i] / (sums[0, 1] + sums[0, 2] + 1e-300)
        for wave in range(1, len(terms)):
            after = weights[0] * (1 - heard.quiet[i]) / (sums[wave, 0] + sums[wave, 2] + 1e-300)
            first = 1.0 if wave < _PP or wave == _SURFACE else 1 - heard.quiet[i]
            names[i, wave] += terms[wave, i] * (
                after + first * weights[1] / (sums[wave].sum() + 1e-300)
            )
