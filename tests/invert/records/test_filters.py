"""The compiled filters, against SciPy's and NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

from quakesonde.invert.detect.level_chain import LevelChain
from quakesonde.invert.detect.ridges import _stacks
from quakesonde.invert.records import (
    Series,
    band_pass,
    band_power,
    butterworth,
    filled_in,
    filtered,
    quantile,
    running_quantile,
)

# Rounding makes ties.
SAMPLES = np.random.default_rng(0).standard_normal((300, 3)).round(1)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_band_pass_is_scipys(order):
    sections, samples = butterworth(order, (0.02, 0.2), 1.0), SAMPLES[:, 0].copy()
    theirs = signal.butter(order, (0.02, 0.2), "bandpass", fs=1, output="sos")
    assert_allclose(filtered(sections, samples), signal.sosfilt(theirs, samples), atol=1e-12)


@pytest.mark.parametrize("size", [1, 5, 21])
@pytest.mark.parametrize("share", [0.33, 0.5])
@pytest.mark.parametrize("count", [23, 300])
def test_the_running_quantile_is_scipys(size, share, count):
    rows = SAMPLES[:count].T
    expected = ndimage.percentile_filter(rows, 100 * share, (1, size))
    assert_array_equal(running_quantile(rows, size, share), expected)


@pytest.mark.parametrize("count", [1, 2, 300])
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 1])
def test_a_quantile_is_numpys(count, share):
    rows = SAMPLES[:count].T
    assert_allclose(quantile(rows, share), np.quantile(rows, share, axis=1), atol=1e-12)


def test_a_stack_is_of_shifted_running_maxima():
    lags, doubts = np.array([[3, -5, 0], [-20, 400, 9]]), np.array([[0, 1, 4], [40, 9, 4]])
    expected = np.zeros((2, 300))
    for (trial, band), lag in np.ndenumerate(lags):
        row = SAMPLES[:, band]
        wide = (row + ndimage.maximum_filter1d(row, 2 * doubts[trial, band] + 1)) / 2
        expected[trial] += np.pad(wide, 400)[400 + lag : 700 + lag]
    assert_allclose(_stacks(SAMPLES.T.copy(), lags, doubts), expected)


def test_the_evidence_for_two_steps_is_a_product_of_the_chains_matrices():
    level = 0.3 * SAMPLES[:60, 0] + np.repeat([0, 1.5, 3], 20)
    chain = LevelChain(level, np.ones(60, bool), 4.0, 16.0, 300.0)
    found = chain.two_steps(30)
    for first, lag in ((20, 20), (5, 1), (11, 30)):
        state = chain._before[first] @ chain._step
        for seen in chain._seen[first : first + lag]:
            state = (state * seen) @ chain._coda
        scale = chain._before_log[first] + chain._after_log[first + lag] - np.log(30)
        expected = np.log(state @ chain._step @ chain._swelling[first + lag]) + scale
        assert found[lag - 1, first] == pytest.approx(expected)
    assert np.unravel_index(found.argmax(), found.shape) == pytest.approx((19, 20), abs=1)


@pytest.mark.parametrize("known", [[7], [0, 1, 2], [3, 4, 11, 29]])
def test_filling_in_is_numpys_interpolation(known):
    values = SAMPLES[: len(known), 0].copy()
    expected = np.interp(range(30), known, values)
    assert_allclose(filled_in(np.array(known), values, 30), expected, atol=1e-12)


@pytest.mark.parametrize(("window", "step", "size"), [(40, 5, 1e-12), (33, 1, 1e9)])
def test_a_band_s_power_is_scipys_running_mean(window, step, size):
    samples = size * np.random.default_rng(0).standard_normal(5001)
    series, bands = Series(0, 1, samples, np.ones(5001, bool)), [(0.02, 0.05), (0.1, 0.3)]
    mean = ndimage.uniform_filter1d(band_pass(series, bands, whiten=True) ** 2, window)
    np.testing.assert_allclose(band_power(series, bands, window, step), mean[:, ::step], rtol=1e-4)
