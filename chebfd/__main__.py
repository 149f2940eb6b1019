"""Compute and print the tables of the paper that introduces the FD method for transmission problems."""

import argparse

from ._api.paper import tables
from ._base.errors import ProblemError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m chebfd", description=__doc__)
    parser.add_argument("--digits", type=int, metavar="D", help="compute with D significant digits")
    try:
        for table in tables(parser.parse_args().digits):
            print(table, end="\n\n", flush=True)
    except ProblemError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
