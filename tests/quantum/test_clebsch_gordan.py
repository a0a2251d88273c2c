import numpy as np
import pytest
from two_parties import coupling

from ebitstream.quantum.clebsch_gordan import coefficients


@pytest.mark.parametrize(("n", "t"), [(n, t) for n in (*range(9), 31) for t in range(n // 2 + 1)])
def test_coefficients_match_sympy(n, t):
    twice_j = n - 2 * t
    for path_bit in range(min(twice_j, 1) + 1):
        expected = np.zeros((twice_j + 2 - 2 * path_bit, twice_j + 1, 2))
        for u, qubit in np.ndindex(twice_j + 1, 2):
            if 0 <= (new_u := u + qubit - path_bit) < len(expected):
                expected[new_u, u, qubit] = coupling(twice_j, twice_j - 2 * u, qubit, path_bit)
        np.testing.assert_allclose(coefficients(n, t, path_bit), expected, rtol=0, atol=1e-15)
