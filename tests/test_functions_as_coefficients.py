"""Expansions at singular ends and inside callables, as a self-consistent calculation has them."""

import mpmath
import numpy as np
import pytest
from scipy import special

import chebfd as cf

HALF_LINE = (0, np.inf)
R = cf.approximate(lambda r: r, HALF_LINE)
X = cf.approximate(lambda x: x, (0, 1))
SINE = cf.approximate(np.sin, (0, np.pi))
N = np.arange(1, 4)


def assert_solves(problem, exact, accuracy=1e-13):
    spectrum = cf.solve(problem, 3)
    errors = abs(spectrum.eigenvalues - exact)
    assert errors.max() <= accuracy * abs(np.array(exact)).max()
    assert (errors <= spectrum.errors + 1e-15 * abs(np.array(exact))).all()


@pytest.mark.parametrize(
    ("domain", "stated", "exact"),
    [
        (HALF_LINE, {"p": R * R / 2, "q": 1 - R, "w": R * R}, -0.5 / (N + 1) ** 2),
        ((0, 1), {"p": R, "w": R}, special.jn_zeros(0, 3) ** 2),
        ((0, 1), {"p": X**3, "q": X**3, "w": X**3}, special.jn_zeros(1, 3) ** 2 + 1),
        ((0, np.pi), {"p": SINE, "w": SINE}, N * (N - 1)),
        ((0, np.pi), {"p": SINE**2, "w": SINE**2}, N * N - 1),
    ],
)
def test_an_expansion_that_vanishes_at_an_end_is_p(domain, stated, exact):
    assert_solves(cf.Problem(domain, **stated), exact)


def bessel_levels(power):
    """Of -(x^a u')' = λ x^a u on (0, 1), from the zeros of J with the order |1 - a| / 2."""
    return [float(mpmath.besseljzero(abs(1 - power) / 2, n)) ** 2 for n in N.tolist()]


@pytest.mark.parametrize("power", [0.3, 0.5, 2**-0.5, 1.2345, 1.5])
def test_a_root_of_an_expansion_is_p(power):
    for f in X**power, cf.approximate(lambda x: x**power, (0, 1)):
        assert_solves(cf.Problem((0, 1), p=f, w=f), bessel_levels(power))
    mirrored = cf.approximate(lambda x: (1 - x) ** power, (0, 1))
    assert_solves(cf.Problem((0, 1), p=mirrored, w=mirrored), bessel_levels(power))


def test_a_root_away_from_the_origin_is_p_if_its_power_is_simple():
    assert_solves(cf.Problem((0, 1), p=(1 - X) ** 0.5, w=(1 - X) ** 0.5), bessel_levels(0.5))
    with pytest.raises(cf.ProblemError, match="give p as a callable"):
        cf.Problem((0, 1), p=(1 - X) ** 0.7071)


def test_numbers_near_a_callable_are_not_taken_for_its_well():
    tiny, screening = 1e-45, cf.approximate(lambda r: 9 / (1 + r), HALF_LINE)
    assert_solves(cf.Problem(HALF_LINE, p=0.5, q=lambda r: -1 / float(r) + 0 * tiny), -0.5 / N**2)
    assert_solves(cf.Problem(HALF_LINE, p=0.5, q=lambda r: screening(r) - 9 / (1 + r) - 1 / r), -0.5 / N**2)


def test_a_thin_feature_of_an_expansion_shows_through_a_callable():
    spike = cf.approximate(lambda x: 1e7 * (abs(x - 0.3) < 5e-8), (0, 1))
    assert cf.approximate(lambda x: 2 * spike(x), (0, 1)).integrate() == pytest.approx(2, rel=1e-8)


def test_a_density_keeps_its_sign_and_its_moments():
    first, second = cf.solve(cf.Problem(HALF_LINE, p=0.5, q=lambda r: -1 / r), 2)
    density = first.u**2 + second.u**2
    assert density(np.linspace(0, 200, 20_001)).min() >= 0
    # The moments <r⁶> of hydrogen's 1s and 2s states.
    assert (density * R**6).integrate() == pytest.approx(315 + 292_320, rel=1e-13)


def exchange_correlation(n):
    """Slater, and Vosko, Wilk and Nusair. The terms of the second cancel where n is small."""
    a, b, c, x0 = 0.0310907, 3.72744, 12.9352, -0.10498
    x = (3 / (4 * np.pi * np.maximum(n, 1e-100))) ** (1 / 6)
    big_x, big_x0, root = x * x + b * x + c, x0 * x0 + b * x0 + c, np.sqrt(4 * c - b * b)
    angle = np.arctan(root / (2 * x + b)) * 2 / root
    shifted = np.log((x - x0) ** 2 / big_x) + (b + 2 * x0) * angle
    energy = a * (np.log(x * x / big_x) + b * angle - b * x0 / big_x0 * shifted)
    potential = energy - a / 3 * (c * (x - x0) - b * x0 * x) / ((x - x0) * big_x)
    exchange = -0.75 * (3 * n / np.pi) ** (1 / 3)
    return exchange + energy, 4 / 3 * exchange + potential


def helium_step(screening):
    (pair,) = cf.solve(cf.Problem(HALF_LINE, p=0.5, q=lambda r: screening(r) - 2 / r), 1)
    charge = 2 * pair.u**2
    inside = charge.antiderivative()
    outside = cf.approximate(lambda r: charge(r) / r, HALF_LINE).antiderivative()
    hartree = cf.approximate(lambda r: inside(r) / r + outside(np.inf) - outside(r), HALF_LINE)
    per_electron, potential = (
        cf.approximate(lambda r, i=i: exchange_correlation(charge(r) / (4 * np.pi * r * r))[i], HALF_LINE)
        for i in (0, 1)
    )
    energy = 2 * pair.eigenvalue + (charge * (hartree / 2 + per_electron - screening)).integrate()
    return energy, (screening + hartree + potential) / 2


def test_helium_in_the_local_density_approximation():
    screening = cf.approximate(lambda r: 1 / (1 + r), HALF_LINE)
    for _ in range(12):
        energy, screening = helium_step(screening)
    assert energy == pytest.approx(-2.834836, abs=1e-6)  # Kotochigova et al., Phys. Rev. A 55, 191.
    assert len(screening.breakpoints) < 200
