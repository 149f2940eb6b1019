"""Finding the build of the kernels that suits this processor."""

import os
from importlib import import_module
from types import ModuleType

from .checksum import checksum

_FOLDER = os.path.dirname(__file__)
_ROOT = os.path.dirname(os.path.dirname(_FOLDER))
_REMEDY = f'Run "python -m pip install -e ." in {_ROOT}, which needs a C compiler.'


def load() -> tuple[ModuleType, ModuleType]:
    """The kernels for real and for complex numbers."""
    try:
        processor = import_module(".processor", __package__)
    except ModuleNotFoundError:
        raise ImportError(f"chebfd's kernels are not built for this Python. {_REMEDY}") from None
    # In a clone, an update changes the sources and leaves the old build in place.
    if checksum(_FOLDER) not in (None, processor.CHECKSUM):
        raise ImportError(f"chebfd's kernels were built from other sources than these. {_REMEDY}")
    variant = processor.VARIANTS[-1]
    return import_module(f".real_{variant}", __package__), import_module(f".complex_{variant}", __package__)
