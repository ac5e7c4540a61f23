import numpy as np
import pytest

from quakesonde.sim.randomness import Seed


@pytest.mark.parametrize("value", [0, 7, 2**63 - 1, 2**130 + 5])
@pytest.mark.parametrize("keys", [(), (3,), (1, 2**32 - 1, 0, 9, 4)])
def test_a_stream_is_that_of_numpys_spawn_key(value, keys):
    numpys = np.random.default_rng(np.random.SeedSequence(value, spawn_key=keys))
    np.testing.assert_array_equal(Seed(value).rng(*keys).random(4), numpys.random(4))
