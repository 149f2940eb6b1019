"""The kernels' own compiler and vector operations, against Python and NumPy."""

import numpy as np
import pytest
from chebfd._chebyshev.doubles import NODES, N, evaluate, integrate
from chebfd._jit import helper, kernel
from numpy.polynomial import chebyshev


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


def _integrate(values):
    integrate(values)


@pytest.mark.parametrize("unit", [1.0, 1j])
def test_integrals_from_the_centre(unit):
    series = np.random.default_rng(1).normal(size=(N, 2)) @ [1, unit]
    values = chebyshev.chebval(NODES, series)
    kernel(_integrate)(values)
    np.testing.assert_allclose(
        values, chebyshev.chebval(NODES, chebyshev.chebint(series)), atol=1e-14, rtol=0
    )


@pytest.mark.parametrize("unit", [1.0, 1j])
@pytest.mark.parametrize("count", [0, 1, 33, 500])
def test_many_series_at_once(unit, count):
    rng, edges = np.random.default_rng(count), np.array([-1.0, 0, 0.5, 2.5])
    series = rng.normal(size=(3, 3, N, 2)) @ [1, unit] * 0.5 ** np.arange(N)
    x = np.concatenate([np.linspace(-1, 2.49, count), edges[:-1], rng.uniform(-1, 2.5, count)])
    k = edges.searchsorted(x, "right") - 1
    t = 2 * (x - edges[k]) / np.diff(edges)[k] - 1
    expected = [chebyshev.chebval(t, own[k].T, tensor=False) for own in series]
    np.testing.assert_allclose(evaluate(edges, series, x), expected, atol=4e-15, rtol=0)
