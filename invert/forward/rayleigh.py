"""The fundamental Rayleigh mode of flat layers, at many periods at once.

The five independent minors of the motion-stress solutions are carried up from the half-space, by
way of each layer's P and S potentials (Buchen and Ben-Hador 1996). The traction minor vanishes at
a mode. The signs of the other minors tell whether any mode is slower than a trial velocity, so the
search cannot settle on an overtone and needs no neighbouring period to start from. That makes
periods independent, and the processor handles several in each instruction.
"""

import numpy as np

from ...planets.common import FloatArray, inline_kernel, kernel

THICKNESS, VP, VS, DENSITY = range(4)
"""Rows of a stack of layers. Its last column is the half-space."""

# One flat array with fixed offsets lets the compiler prove that its rows do not overlap.
LANES = 32
_C, _OMEGA, _UW, _UT, _NT, _UN, _WT, _CLEAR, _K, _INVERSE = range(0, 10 * LANES, LANES)
_LOW, _HIGH, _LAST_C, _LAST_F, _ROOT, _F, _PENDING = range(10 * LANES, 17 * LANES, LANES)
WORK_SIZE = 17 * LANES
_STEP = 2e-7
_TOLERANCE = 3e-4
# A Rayleigh wave hardly feels layers below this k z.
_FELT_RADIANS = 6.0


@inline_kernel
def _cosh_sinh(z: float) -> tuple[float, float]:
    """cosh √z and sinh √z / √z, for z of either sign up to 250², without a branch."""
    x = z / 65536
    even = x * (1 + x * (1 / 12 + x * (1 / 360 + x * (1 / 20160 + x / 1814400))))
    odd = 1 + x * (1 / 6 + x * (1 / 120 + x * (1 / 5040 + x * (1 / 362880 + x / 39916800))))
    # Doubling 2 (cosh - 1) rather than cosh keeps the precision of thin layers.
    for _ in range(8):
        odd += 0.5 * odd * even
        even *= even + 4
    return 1 + 0.5 * even, odd


@inline_kernel
def _to_motion(
    w: FloatArray, i: int, g: float, m: float, z: tuple[float, float, float, float, float]
) -> None:
    """Store the minors of (U, W, N, T), given those of the potentials. g = 2μ and m = ρc²."""
    own, z11, z12, z21, z22 = z
    t = g - m
    w[_UW + i] = 2 * own - z11 + z22
    w[_UT + i] = (g + t) * own - t * z11 + g * z22
    w[_NT + i] = 2 * g * t * own - t * t * z11 + g * g * z22
    w[_UN + i] = -m * z12
    w[_WT + i] = m * z21


@kernel
def _secular(layers: FloatArray, w: FloatArray, lanes: int) -> None:
    """Fill `_NT`, and set `_CLEAR` where no mode is slower, save for the sign of `_NT`."""
    last = layers.shape[1] - 1
    for j in range(last, -1, -1):
        h, density = layers[THICKNESS, j], layers[DENSITY, j]
        slow_p, slow_s = layers[VP, j] ** -2, layers[VS, j] ** -2
        g = 2 * density / slow_s
        if j == last:
            for i in range(lanes):
                c = w[_C + i]
                a, b = np.sqrt(1 - c * c * slow_p), np.sqrt(max(1 - c * c * slow_s, 0.0))
                _to_motion(w, i, g, density * c * c, (0.0, 1.0, -b, -a, a * b))
                w[_K + i], w[_CLEAR + i] = w[_OMEGA + i] / c, 1.0
            continue
        for i in range(lanes):
            c2, kh = w[_C + i] ** 2, min(w[_K + i] * h, 250.0)
            ra, rb, m = 1 - c2 * slow_p, 1 - c2 * slow_s, density * c2
            ca, sa = _cosh_sinh(ra * kh * kh)
            cb, sb = _cosh_sinh(rb * kh * kh)
            sa, sb, t = -sa * kh, -sb * kh, g - m
            # Clamped on both faces, the layer must hold no mode of its own.
            turns = -rb * kh * kh / np.pi**2
            clamped = 2 * (1 - ca * cb) + (1 + ra * rb) * sa * sb
            empty = (turns < 1) | ((turns < 3) & (ra > 0) & (clamped > 0))
            uw, ut, nt = w[_UW + i], w[_UT + i], w[_NT + i]
            z11, z22 = g * (2 * ut - g * uw) - nt, t * (t * uw - 2 * ut) + nt
            z12, z21 = -m * w[_UN + i], m * w[_WT + i]
            own = (g + t) * ut - g * t * uw - nt
            y11, y12 = ca * z11 + sa * z21, ca * z12 + sa * z22
            y21, y22 = ra * sa * z11 + ca * z21, ra * sa * z12 + ca * z22
            scale = 1 / (m * m * max(ca, 1.0) * max(cb, 1.0))
            cb, sb = cb * scale, sb * scale
            z11, z12 = cb * y11 + sb * y12, rb * sb * y11 + cb * y12
            z21, z22 = cb * y21 + sb * y22, rb * sb * y21 + cb * y22
            _to_motion(w, i, g, m, (own * scale, z11, z12, z21, z22))
            w[_CLEAR + i] = w[_CLEAR + i] if empty & (w[_UW + i] < 0) else 0.0
    for i in range(lanes):
        w[_CLEAR + i] = w[_CLEAR + i] if w[_WT + i] < 0 or w[_UN + i] > 0 else 0.0


@inline_kernel
def _first_guesses(layers: FloatArray, omega: FloatArray, w: FloatArray) -> None:
    """Fill `_ROOT` with 0.92 of vs, averaged in slowness over the depths that each wave feels."""
    for i in range(omega.size):
        w[_ROOT + i] = layers[VS, layers.shape[1] // 2]
    for _ in range(2):
        depth_km, above = 0.0, 1 / layers[VS, 0]
        for i in range(omega.size):
            w[_K + i], w[_F + i] = 0.45 * omega[i] / w[_ROOT + i], above
        for j in range(1, layers.shape[1]):
            depth_km, slowness = depth_km + layers[THICKNESS, j - 1], 1 / layers[VS, j]
            for i in range(omega.size):
                depth = depth_km * w[_K + i]
                w[_F + i] += (slowness - above) / (1 + depth * (0.4 + depth * depth))
            above = slowness
        for i in range(omega.size):
            w[_ROOT + i] = 0.92 / w[_F + i]


@kernel
def _find_roots(layers: FloatArray, omega: FloatArray, w: FloatArray, tolerance: float) -> None:
    """Secant steps inside a bracket whose lower end is below every mode. NaN if there is none."""
    pending, slowest, fastest = omega.size, layers[VS].min(), layers[VS, -1]
    _first_guesses(layers, omega, w)
    for i in range(pending):
        w[_LOW + i], w[_HIGH + i], w[_PENDING + i] = 0.5 * slowest, fastest, i
        w[_ROOT + i] = min(w[_ROOT + i], 0.99 * fastest)
        w[_LAST_F + i] = np.nan
    for iteration in range(80):
        lanes = (pending + 3) // 4 * 4
        for lane in range(lanes):
            i = int(w[_PENDING + min(lane, pending - 1)])
            w[_C + lane], w[_OMEGA + lane] = w[_ROOT + i], omega[i]
        _secular(layers, w, lanes)
        count, pending = pending, 0
        for lane in range(count):
            i, c, f, clear = int(w[_PENDING + lane]), w[_C + lane], w[_NT + lane], w[_CLEAR + lane]
            below = clear > 0 and f > 0
            w[(_LOW if below else _HIGH) + i] = c
            low, high = w[_LOW + i], w[_HIGH + i]
            # Past the first mode but before any other, the function is negative.
            f = f if below or f < 0 else np.nan
            trial = c - f * (c - w[_LAST_C + i]) / (f - w[_LAST_F + i])
            if low <= trial <= high and iteration % 8 != 7:
                close = (
                    abs(trial - c) < tolerance * c and abs(w[_LAST_C + i] - c) < 30 * tolerance * c
                )
                done = close and (clear > 0 or high - low < tolerance * c)
            else:
                reach = 0.03 * 2 ** min(iteration, 6) * c
                trial = min(max((low + high) / 2, c - reach), c + reach)
                done = high - low < 1e-10 * c
            w[_ROOT + i] = np.nan if done and high == fastest and fastest - low < 1e-6 else trial
            if not np.isnan(f):
                w[_LAST_C + i], w[_LAST_F + i] = c, f
            if not done:
                w[_PENDING + pending] = i
                pending += 1
        if pending == 0:
            return
    for lane in range(pending):
        w[_ROOT + int(w[_PENDING + lane])] = np.nan


@inline_kernel
def _at_roots(
    layers: FloatArray, omega: FloatArray, w: FloatArray, c_factor: float, omega_factor: float
) -> None:
    lanes = (omega.size + 3) // 4 * 4
    for lane in range(lanes):
        i = min(lane, omega.size - 1)
        w[_C + lane], w[_OMEGA + lane] = w[_ROOT + i] * c_factor, omega[i] * omega_factor
    _secular(layers, w, lanes)


@kernel
def _solve(layers: FloatArray, omega: FloatArray, out: FloatArray, w: FloatArray) -> bool:
    """Up to `LANES` periods. The group slowness follows by implicit differentiation."""
    tolerance = _TOLERANCE
    for _ in range(3):
        _find_roots(layers, omega, w, tolerance)
        _at_roots(layers, omega, w, 1.0, 1.0)
        for i in range(omega.size):
            w[_F + i] = w[_NT + i]
        _at_roots(layers, omega, w, 1 - _STEP, 1.0)
        for i in range(omega.size):
            w[_INVERSE + i] = 1 / (w[_F + i] - w[_NT + i])
        _at_roots(layers, omega, w, 1.0, 1 + _STEP)
        settled = True
        for i in range(omega.size):
            newton = _STEP * w[_F + i] * w[_INVERSE + i]
            c = w[_ROOT + i] * (1 - newton)
            out[2 * i] = omega[i] / c
            out[2 * i + 1] = (1 + (w[_NT + i] - w[_F + i]) * w[_INVERSE + i]) / c
            settled &= abs(newton) < 1e-5 and out[2 * i + 1] > 0
        if settled:
            return True
        tolerance *= 0.01
    return False


@kernel
def rayleigh(layers: FloatArray, omega: FloatArray, out: FloatArray, work: FloatArray) -> bool:
    """Fill `out` with wavenumber and group slowness, in turn for each ω. False if a root fails.

    It fails where no mode is slower than the half-space, so that the wave leaks downward.
    """
    for start in range(0, omega.size, LANES):
        if not _solve(layers, omega[start : start + LANES], out[2 * start :], work):
            return False
    return True


@kernel
def surface_rayleigh(
    layers: FloatArray, omega: FloatArray, out: FloatArray, work: FloatArray
) -> bool:
    """As `rayleigh` for rising ω, but passing over modes that a buried slow layer traps.

    No sensor sees such a mode. At periods that could hold one, the layers below those that a
    surface wave feels are raised, in place, so that they trap nothing.
    """
    if not rayleigh(layers, omega, out, work):
        return False
    for i in range(omega.size):
        top, felt, trapping = 0.0, 0, False
        while felt < layers.shape[1] and top * out[2 * i] < _FELT_RADIANS:
            top, felt = top + layers[THICKNESS, felt], felt + 1
        for j in range(felt, layers.shape[1]):
            trapping |= layers[VS, j] * out[2 * i] < omega[i] and layers[VS, j] < layers[VS, j - 1]
        if trapping:
            for j in range(felt, layers.shape[1]):
                if layers[VS, j] < layers[VS, j - 1]:
                    for row in (VP, VS, DENSITY):
                        layers[row, j] = layers[row, j - 1]
            if not rayleigh(layers, omega[i:], out[2 * i :], work):
                return False
    return True
