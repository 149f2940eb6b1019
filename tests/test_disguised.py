"""Random problems with exactly known spectra. scripts/survey.py runs any number of them."""

import pytest

from .oracles.disguised import KINDS, attempt


@pytest.mark.parametrize("kind", KINDS)
def test_estimates_hold_and_nothing_is_refused(kind):
    outcomes = {seed: attempt(kind, seed) for seed in range(120)}
    assert {seed: own.refusal for seed, own in outcomes.items() if own.refusal} == {}
    assert {seed: own.excess for seed, own in outcomes.items() if own.excess > 1} == {}
    assert sum(own.warned for own in outcomes.values()) <= 3
    assert sum(own.error > 1e-12 for own in outcomes.values()) <= 12


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("separate", 515), ("separate", 1413), ("ring", 153), ("ring", 205), ("mass", 698)]
    + [("singular", seed) for seed in (298, 915, 1313, 2345, 2978)],
)
def test_hard_cases(kind, seed):
    outcome = attempt(kind, seed)
    assert not outcome.refusal and outcome.excess <= 1
