import numpy as np

from quakesonde.invert.locate.outer import SIDE, add_outer


def test_the_upper_triangle_gains_numpys_outer_product_and_no_other_matrix_changes():
    rng = np.random.default_rng(0)
    for first in range(SIDE):
        before, row = rng.standard_normal((3, SIDE, SIDE)), rng.standard_normal(SIDE + 1)
        row[rng.integers(SIDE, size=4)] = 0
        after, wanted = before.copy(), before[1].copy()
        add_outer(after, 1, row, first, -0.3)
        wanted[first:] -= 0.3 * np.outer(row[first:SIDE], row[:SIDE])
        np.testing.assert_allclose(np.triu(after[1]), np.triu(wanted), atol=1e-14)
        np.testing.assert_array_equal(after[::2], before[::2])
