"""Builds the kernels: for real and for complex numbers, each for any processor, for AVX2 and for AVX-512.

CHEBFD_CHECKED=1 builds them in plain C, with bounds checks and AddressSanitizer, for the tests.
"""

import os
import platform
import runpy
import shutil
import sys
import sysconfig

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = "chebfd/_kernels"
CHECKED = bool(os.environ.get("CHEBFD_CHECKED"))
GCC_OR_CLANG = sys.platform != "win32"
X86_64 = platform.machine() == "x86_64" and "universal" not in sysconfig.get_platform()
WITH_VECTORS = GCC_OR_CLANG and X86_64 and not CHECKED

# None of these changes a result, as -ffast-math would.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"] if GCC_OR_CLANG else []
SANITIZER = ["-fsanitize=address"] if CHECKED else []
AVX2 = ["-mavx2", "-mfma"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512vl", "-mprefer-vector-width=512"]
VARIANTS = {"baseline": [], "avx2": AVX2, "avx512": AVX512} if WITH_VECTORS else {"baseline": []}
MACROS = [
    ("CHEBFD_VECTOR_VARIANTS", str(int(WITH_VECTORS))),
    ("CHEBFD_CHECKSUM", str(runpy.run_path(f"{FOLDER}/checksum.py")["checksum"](FOLDER))),
    # Cython's own complex product is the plain formula. C99's also mends infinities, at a high price.
    ("CYTHON_CCOMPLEX", "0"),
    *[("CHEBFD_PLAIN_C", "1")] * CHECKED,
]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}


def translated(source):
    """The C file of a Cython module."""
    module = Extension(f"chebfd._kernels.{source}", [f"{FOLDER}/{source}.pyx"], include_dirs=[FOLDER])
    (in_c,) = cythonize(module, build_dir="build/cython", compiler_directives=DIRECTIVES, force=True)
    return in_c.sources[0]


def extension(name, source, c_file, flags):
    # Each module needs an entry point with its own name, and a C file of its own for its object file's sake.
    return Extension(
        f"chebfd._kernels.{name}",
        [shutil.copyfile(c_file, f"build/cython/{name}.c")],
        include_dirs=[FOLDER],
        define_macros=[*MACROS, (f"PyInit_{source}", f"PyInit_{name}")],
        extra_compile_args=FLAGS + flags + SANITIZER + ["-O1"] * CHECKED,
        extra_link_args=SANITIZER,
    )


class ParallelBuild(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()


c_files = {source: translated(source) for source in ("real", "complex", "processor")}
modules = [
    extension(f"{numbers}_{variant}", numbers, c_files[numbers], flags)
    for numbers in ("real", "complex")
    for variant, flags in VARIANTS.items()
]
modules.append(extension("processor", "processor", c_files["processor"], []))
setup(ext_modules=modules, cmdclass={"build_ext": ParallelBuild})
