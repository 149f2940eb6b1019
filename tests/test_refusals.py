"""Bad input gets an error that names it."""

import math
import tracemalloc

import numpy as np
import pytest
from chebpy import chebfun
from scipy.interpolate import CubicSpline

import chebfd as cf

STRING = cf.Problem((0, 1))


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"q": np.nan}, "q=nan is not finite"),
        ({"q": lambda x: np.sqrt(x - 0.25)}, r"q is nan at x=.*as far as x=0\.2(49|5)"),
        ({"w": lambda x: np.where(x > 0.7, np.inf, 1)}, r"w is inf at x=0\.7"),
        ({"q": lambda x: 1 / (x - 0.3)}, r"q is not integrable at x=0\.3:"),
        ({"q": lambda x: (x - 0.37) ** -2}, r"q is not integrable at x=0\.37:"),
        ({"p": 0}, "p must be positive"),
        ({"p": lambda x: 0.6 - x}, r"at x=0\.6.*p must be positive"),
        ({"w": 0}, "w is zero everywhere"),
        ({"q": "x**2"}, "not a number"),
        ({"q": np.ones(5)}, "Piecewise"),
        ({"q": lambda x: None}, "q returns None"),
        ({"q": lambda x: np.random.default_rng(0).random(x.shape)}, "q cannot be resolved near x="),
        ({"q": lambda x: np.sin(1 / (x - 0.4))}, r"q cannot be resolved near x=0\.(4|39)"),
        ({"q": cf.Piecewise([0, 0.9], [1])}, "extend its edges"),
        ({"q": chebfun(np.exp, [0, 0.9])}, r"q is tabulated on \(0.0, 0.9\)"),
        ({"q": CubicSpline([0, 0.1, 0.2], [1, 0, 1])}, "extend its data"),
        ({"domain": (1, 0)}, "reversed"),
        ({"domain": 1}, "not a sequence"),
        ({"interfaces": [cf.Interface.delta(1.5, 1)]}, r"x=1\.5 is outside"),
        ({"interfaces": [0.5]}, "no Interface"),
        ({"interfaces": [cf.Interface.delta(0.5, 1), cf.Interface.contact(0.5, 1)]}, "different orders"),
        ({"singularities": [2]}, "outside the domain"),
        ({"nonlinearity": np.cos, "norm": 1}, r"N\(0\)=1"),
        ({"nonlinearity": abs, "norm": 1}, "not analytic"),
        ({"nonlinearity": lambda u: u**1.5, "norm": 1}, "not analytic"),
        ({"nonlinearity": lambda u: np.maximum(u, 0), "norm": 1}, "not analytic"),
        ({"nonlinearity": lambda u: u if u > 0 else 0, "norm": 1}, "not analytic"),
        ({"nonlinearity": lambda u: np.where(u > 0, u, 0), "norm": 1}, "not analytic"),
        ({"nonlinearity": lambda u: u * np.sinc(u), "norm": 1}, "array of doubles"),
        ({"nonlinearity": math.sin, "norm": 1}, "math module"),
        ({"nonlinearity": lambda u: 1j * u**3, "norm": 1}, "complex"),
        ({"nonlinearity": np.sin}, "give slope, value or norm"),
        ({"interfaces": [cf.Interface.jump(0.5, flux=1)], "norm": 1}, "give slope or value"),
        ({"slope": 1, "norm": 1}, "keep one"),
        ({"value": 1}, "value=1 is impossible"),
        ({"slope": 1, "left": "neumann"}, "slope=1 is impossible"),
        ({"norm": -1}, "impossible"),
    ],
)
def test_bad_problems(stated, message):
    with pytest.raises(cf.ProblemError, match=message):
        cf.Problem(**{"domain": (0, 1)} | stated)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cf.Piecewise([0, 1], [1, 2]), "one more edge"),
        (lambda: cf.Piecewise([0, 2, 1], [1, 2]), "ascending"),
        (lambda: cf.Robin(0, 0), "no condition"),
        (lambda: cf.Interface.transfer(0.5, [[0, 1], [1, 0]]), "determinant -1"),
        (lambda: cf.solve(STRING), "exactly one"),
        (lambda: cf.solve(STRING, 2, indices=[1]), "exactly one"),
        (lambda: cf.solve((0, 1), 2), "not a Problem"),
        (lambda: cf.solve(STRING, 2.5), "not an integer"),
        (lambda: cf.solve(STRING, indices=[-1]), "index=-1 is negative"),
        (lambda: cf.solve(STRING, indices=np.array([1, -1])), "index=-1 is negative"),
        (lambda: cf.solve(STRING, indices=3), "not iterable"),
        (lambda: cf.solve(STRING, between=(2, 1)), "reversed"),
        (lambda: cf.solve(STRING, 1, tol=0), "not positive"),
        (lambda: cf.solve(STRING, 1, workers=0), "workers=0"),
        (lambda: cf.solve(cf.Problem((0, 1), nonlinearity=np.sin, norm=1), between=(0, 9)), "linear problem"),
        (lambda: cf.fd_series(STRING, -1, 2), "negative"),
        (lambda: cf.fd_series(STRING, 0, 2, base_pieces=0), "base_pieces=0"),
        (lambda: cf.solve(STRING, 1)[0].u(1.1), "outside the domain"),
        (lambda: cf.solve(STRING, 1)[0].u(0.5, "up"), "not a side"),
        (lambda: cf.solve(STRING, 1)[0].u.norm(3), "ord=3"),
        (
            lambda: cf.solve(cf.Problem((0, 1), w=lambda x: x**-0.5), 1).expand(lambda x: x**-0.6),
            "not integrable",
        ),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(cf.ProblemError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: cf.solve(STRING, 10**12),
        lambda: cf.solve(STRING, indices=range(10**15)),
        lambda: cf.solve(STRING, indices=[10**30]),
        lambda: cf.solve(STRING, between=(0, 1e17)),
        lambda: cf.solve(STRING, between=(0, 1e300)),
        lambda: cf.solve(STRING, 1, digits=10**6),
        lambda: cf.fd_series(STRING, 0, 10**6),
        lambda: cf.fd_series(STRING, 10**5, 500),
        lambda: cf.Piecewise(range(10**9 + 1), range(10**9)),
    ],
)
def test_limits_refuse_without_allocating(call):
    tracemalloc.start()
    with pytest.raises(cf.ProblemError, match="limit of"):
        call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize("name", ["q", "nonlinearity"])
def test_the_users_exception_surfaces(name):
    with pytest.raises(KeyError, match="mine"):
        cf.Problem((0, 1), norm=1, **{name: lambda x: {}["mine"]})


def test_problem_is_immutable():
    with pytest.raises(AttributeError):
        STRING.q = 1


@pytest.mark.parametrize("end", [13.6, 20])
def test_a_cluster_that_a_slope_takes_out_of_range_is_refused(end):
    pair = cf.solve(cf.Problem((-end - 1, end + 1), q=lambda x: (x * x - 16) ** 2, slope=1), 2)
    with pytest.raises(cf.ConvergenceError, match="range of doubles"):
        pair(4.0)
