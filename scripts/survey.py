"""Solve random problems with known spectra, and count the refusals, the warnings and the failed estimates."""

import argparse
import sys
from functools import partial
from multiprocessing import Pool
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.oracles.disguised import KINDS, attempt


def summary(kind, seed):
    """An Outcome without its callables, which do not pickle."""
    outcome = attempt(kind, seed)
    outcome.case = outcome.case.name
    return seed, outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="problems of each kind")
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(KINDS)}; by default all")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    failures = 0
    with Pool() as pool:
        for kind in arguments.kinds or KINDS:
            seeds = range(arguments.first, arguments.first + arguments.count)
            outcomes = pool.map(partial(summary, kind), seeds, chunksize=10)
            refused = [(seed, own) for seed, own in outcomes if own.refusal]
            exceeded = [(seed, own) for seed, own in outcomes if own.excess > 1]
            warned = [(seed, own) for seed, own in outcomes if own.warned]
            needless = [(seed, own) for seed, own in warned if own.error < 1e-12]
            for seed, own in refused + exceeded:
                print(f"  {seed} {own.case}: {own.refusal or f'{own.error:.1e}, {own.excess:.2g} estimates'}")
            print(
                f"{kind}: {len(refused)} refused, {len(exceeded)} above their estimate, {len(warned)} "
                f"warned of ({len(needless)} right to 1e-12); largest error "
                f"{max(own.error for _, own in outcomes):.1e}",
                flush=True,
            )
            failures += len(refused) + len(exceeded)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
