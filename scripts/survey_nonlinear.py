"""Compare nonlinear states of random traps with spectral elements, and list where the two differ."""

import argparse
import sys
from multiprocessing import Pool
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.oracles.elements import compare

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    with Pool() as pool:
        outcomes = pool.map(compare, range(parser.parse_args().count), chunksize=4)
    differing = 0
    for seed, (ours, theirs) in enumerate(outcomes):
        both_solved = not (isinstance(ours, str) or isinstance(theirs, str))
        if not (abs(ours - theirs) <= 1e-8 * (1 + abs(theirs)) if both_solved else ours == theirs):
            differing += 1
            print(f"{seed}: chebfd {ours}; elements {theirs}")
    print(f"{differing} of {len(outcomes)} differ; both find {outcomes.count(('fold', 'fold'))} folds")
    sys.exit(differing > 0)
