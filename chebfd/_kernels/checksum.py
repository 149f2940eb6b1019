"""A checksum of the kernels' sources. setup.py runs this file alone, so it imports nothing of chebfd's."""

import os
import zlib


def checksum(folder: str) -> int | None:
    """None if the folder has no sources, as in an installed wheel."""
    total = None
    for name in sorted(os.listdir(folder)):
        if name.endswith((".pyx", ".pxi", ".h")):
            with open(os.path.join(folder, name), "rb") as source:
                total = zlib.crc32(source.read(), total or 0)
    return total
