"""Print each workload's times, its ratio to the peer, and both sides' errors, as Markdown tables."""

import argparse
import os

# One thread for every library; NumPy reads these when it is imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from . import growth, kinds, linear, paper

PARTS = {
    "examples": paper.examples,
    "linear": linear.compare,
    "kinds": kinds.compare,
    "digits": paper.digits,
    "growth": growth.growth,
    "start-up": growth.start_up,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(PARTS)}; by default all")
parts = parser.parse_args().parts or PARTS
if unknown := set(parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")
for part in parts:
    PARTS[part]()
