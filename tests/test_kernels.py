"""The kernels' own compiler, against the same source run by Python."""

import numpy as np
import pytest

from chebfd._jit import helper, kernel


@helper
def _weighted(values):
    total = values.size + 0 * values[0]
    for i in range(len(values)):
        total += (i + 1) * values[i]
    return total


def _subscripts(a, i, j, out):
    plane, row = a[i], a[i, j]
    out[0], out[1], out[2] = a[i, j, 3], plane[j, 1], row[2]
    out[3], out[4], out[5] = _weighted(row[j:]), _weighted(a[i, j, 1:4]), _weighted(plane[j, 2:99])
    out[6], out[7] = _weighted(row[j::-1]), _weighted(a[:, j, i])
    out[8], out[9] = a[i:][0, j, 4], _weighted(a[i, j:][:, 2])
    out[10] = len(plane[:0]) + plane[j:].size + plane[j:].strides[0]
    plane[j, 0] = i
    row[3:] = j / 2
    a[0, 1, i] *= row[1] ** 2 - 1


@pytest.mark.parametrize("unit", [1.0, 1 + 2j])
def test_subscripts_mean_what_they_do_in_numpy(unit):
    compiled = kernel(_subscripts)
    for i, j in np.ndindex(3, 4):
        ours, theirs = (unit * np.arange(60.0).reshape(3, 4, 5) for _ in range(2))
        found, expected = np.zeros((2, 11), ours.dtype)
        compiled(ours, i, j, found)
        _subscripts(theirs, i, j, expected)
        np.testing.assert_array_equal(found, expected)
        np.testing.assert_array_equal(ours, theirs)
