import numpy as np
import pytest
from scipy.special import logsumexp

from quakesonde.invert.log_sums import log_sum, log_total


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_sums_are_scipys_along_any_axis(axis):
    logs = np.random.default_rng(0).normal(-900, 8, (4, 5, 6))
    logs[0, :, 0], logs[1, 2, 3] = -np.inf, np.nan
    np.testing.assert_allclose(log_sum(logs.T, axis), logsumexp(logs.T, axis=axis), atol=1e-7)
    assert log_total(logs[2:]) == pytest.approx(logsumexp(logs[2:]), abs=1e-6)


def test_no_columns_give_no_sums():
    assert log_sum(np.zeros((3, 0)), 0).shape == (0,)
