"""The paper's examples, and other problems of its class."""

import subprocess
import sys

import mpmath
import numpy as np
import pytest

import chebfd as cf

from .oracles.paper_tables import TABLES
from .oracles.plain_chebpy import plain_chebpy_terms
from .problems import assert_matches, example, paper, singular, smooth


def check_table(number, index, digits, relative, floors):
    limit, zeros, rows = TABLES[number, index]
    series = cf.fd_series(example(number), index, len(rows) - 1, digits=digits)
    residuals = series.residuals if number == 1 else series.integrated_residuals
    pair = cf.solve(example(number), indices=[index], digits=digits)[0]
    with mpmath.workdps(40):
        for rank, (eigenvalue, *norms) in enumerate(rows):
            assert abs(series.eigenvalues[rank] / mpmath.mpf(eigenvalue) - 1) < relative
            found = [series.u_terms[rank].restrict(*half).norm(np.inf) for half in ((0, 0.5), (0.5, 1))]
            for value, norm, floor in zip([*found, residuals[rank]], norms, floors, strict=True):
                assert abs(value - norm) <= norm / 100 + floor
        assert (
            abs(pair.eigenvalue - mpmath.mpf(limit)) <= pair.error + 1e-30 < 20 * relative * pair.eigenvalue
        )
    assert len(pair.u.roots()) == zeros
    assert series.converging
    assert np.isinf(float(series.residuals[0])) == (number == 2)


@pytest.mark.parametrize(("number", "index"), TABLES)
def test_tables(number, index):
    check_table(number, index, None, 5e-15, (1e-15, 1e-15, 5e-11 if number == 1 else 1e-13))


@pytest.mark.parametrize(("number", "index"), TABLES)
def test_tables_to_28_digits(number, index):
    check_table(number, index, 28, 1e-28, (1e-40, 1e-40, 0))


@pytest.mark.parametrize(
    ("q", "nonlinearity", "exact"),
    [
        (smooth, None, {0: 19.4668163811576314, 50: 25338.1998849689907, 201: 402719.837976856314}),
        (singular, None, {0: 21.5219414670067172, 2: 73.4094559961674345}),
        (
            lambda x: 2 * np.cos(7 * x),
            lambda u: 3 * np.sin(u),
            {0: 19.7589924482751678, 5: 358.100975355857863},
        ),
        (cf.Piecewise([0, 0.3, 1], [2, lambda x: -x]), lambda u: np.exp(u) - 1, {1: 41.7659407725748104}),
        (lambda x: np.log(abs(x - 0.5)), lambda u: u**3, {0: 15.1863267672797059, 1: 38.0284332733322190}),
        (lambda x: 0.3 * abs(x - 0.3) ** -0.75, None, {0: 18.8126048290816122, 1: 44.7745692482380063}),
    ],
)
def test_other_potentials(q, nonlinearity, exact):
    assert_matches(cf.solve(paper(q, nonlinearity), indices=exact), list(exact.values()))


@pytest.mark.parametrize("index", [0, 1, 3])
def test_terms_agree_with_plain_chebpy(index):
    eigenvalues, terms = plain_chebpy_terms(np.exp, index, 5)
    series, x = cf.fd_series(paper(np.exp, lambda u: u**2), index, 5), np.linspace(0.01, 0.99, 30)
    np.testing.assert_allclose(series.eigenvalue_terms, eigenvalues, rtol=1e-12, atol=1e-13)
    np.testing.assert_allclose([term(x) for term in series.u_terms], [term(x) for term in terms], atol=1e-14)


def test_no_eigenfunction_has_4k_plus_1_zeros():
    counts = np.array([len(pair.u.roots()) for pair in cf.solve(example(1), 100)])
    assert (counts == np.arange(100) - (np.arange(100) % 4 == 1)).all()


def test_command_prints_eleven_tables():
    output = subprocess.run(
        [sys.executable, "-m", "chebfd"], capture_output=True, text=True, check=True
    ).stdout
    assert output.count("Table ") == 11
    for limit, zeros, _ in TABLES.values():
        (line,) = (
            line for line in output.splitlines() if line.startswith(f"converged eigenvalue {limit[:12]}")
        )
        assert line.endswith(f": {zeros}")
