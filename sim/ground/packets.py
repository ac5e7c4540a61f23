"""Adding a wave to a spectrum, given its phase and amplitude at a few frequencies."""

import numpy as np

from ...planets.common import ComplexArray, FloatArray, kernel

OMEGA, PHASE, DELAY, DIRECT = range(4)
"""Rows of a packet's nodes: ω, the phase lag, its slope (the group time), and the direct share."""

NEGLIGIBLE_NEPERS = 14.0
# Rounding errors of the recurrence grow as the cube of its length.
_LONGEST_RUN = 512


@kernel
def add_packet(spectra: ComplexArray, step: float, nodes: FloatArray, motion: ComplexArray) -> None:
    """Add to `spectra`, shaped (direct or scattered, component, frequency), with this step in ω.

    `motion` is (node, component), and linear between nodes. The phase is a cubic Hermite curve, so
    its exponential follows from three multiplications for each frequency.
    """
    reached, turns = 0, np.empty(_LONGEST_RUN, np.complex128)
    for i in range(nodes.shape[1] - 1):
        start = max(int(np.ceil(nodes[OMEGA, i] / step)), reached)
        stop = min(int(np.ceil(nodes[OMEGA, i + 1] / step)), spectra.shape[2])
        reached, silent = max(reached, stop), True
        for row in range(spectra.shape[1]):
            silent &= motion[i, row] == 0 and motion[i + 1, row] == 0
        if silent:
            continue
        span = nodes[OMEGA, i + 1] - nodes[OMEGA, i]
        s0, s1 = span * nodes[DELAY, i], span * nodes[DELAY, i + 1]
        rise, h = nodes[PHASE, i + 1] - nodes[PHASE, i], step / span
        c2, c3 = 3 * rise - 2 * s0 - s1, s0 + s1 - 2 * rise
        for first in range(start, stop, _LONGEST_RUN):
            count, x = min(stop - first, _LONGEST_RUN), (first * step - nodes[OMEGA, i]) / span
            slope = h * (s0 + x * (2 * c2 + 3 * x * c3))
            bend = h * h * (c2 + 3 * x * c3)
            twist = h**3 * c3
            wave = _lag(nodes[PHASE, i] + x * (s0 + x * (c2 + x * c3)))
            d1, d2, d3 = _lag(slope + bend + twist), _lag(2 * bend + 6 * twist), _lag(6 * twist)
            for j in range(count):
                turns[j] = wave
                wave, d1, d2 = wave * d1, d1 * d2, d2 * d3
            for part in range(spectra.shape[0]):
                a, b = nodes[DIRECT, i], nodes[DIRECT, i + 1]
                if part:
                    a, b = np.sqrt(1 - a * a), np.sqrt(1 - b * b)
                for row in range(spectra.shape[1]):
                    low, high = a * motion[i, row], b * motion[i + 1, row]
                    if low != 0 or high != 0:
                        size, change = low + x * (high - low), h * (high - low)
                        for j in range(count):
                            spectra[part, row, np.uint64(first + j)] += size * turns[j]
                            size += change


@kernel
def _lag(phase: float) -> complex:
    if abs(phase) < 0.02:
        u = phase * phase
        return complex(
            1 - u * (1 / 2 - u * (1 / 24 - u / 720)), phase * (u * (1 / 6 - u / 120) - 1)
        )
    return complex(np.cos(phase), -np.sin(phase))
