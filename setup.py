"""Builds the kernels: for real and for complex numbers, each for any processor and for one with AVX2.

CHEBFD_CHECKED=1 builds them in plain C, with bounds checks and AddressSanitizer, for the tests.
"""

import os
import platform
import runpy
import sys
import sysconfig

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDER = "chebfd/_kernels"
CHECKED = bool(os.environ.get("CHEBFD_CHECKED"))
GCC_OR_CLANG = sys.platform != "win32"
X86_64 = platform.machine() == "x86_64" and "universal" not in sysconfig.get_platform()
WITH_AVX2 = GCC_OR_CLANG and X86_64 and not CHECKED

# None of these changes a result, as -ffast-math would.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"] if GCC_OR_CLANG else []
SANITIZER = ["-fsanitize=address"] if CHECKED else []
VARIANTS = {"baseline": [], "avx2": ["-mavx2", "-mfma"]} if WITH_AVX2 else {"baseline": []}
MACROS = [
    ("CHEBFD_BUILT_AVX2", str(int(WITH_AVX2))),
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


def extension(name, source, flags):
    unbuilt = Extension(
        f"chebfd._kernels.{name}",
        [f"{FOLDER}/{source}.pyx"],
        include_dirs=[FOLDER],
        define_macros=MACROS,
        extra_compile_args=FLAGS + flags + SANITIZER + ["-O1"] * CHECKED,
        extra_link_args=SANITIZER,
    )
    # One source gives several modules, so each gets a folder of its own for its C file.
    return cythonize(unbuilt, build_dir=f"build/cython/{name}", compiler_directives=DIRECTIVES, force=True)[0]


class ParallelBuild(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()


kernels = [
    extension(f"{numbers}_{variant}", numbers, flags)
    for numbers in ("real", "complex")
    for variant, flags in VARIANTS.items()
]
setup(ext_modules=[*kernels, extension("processor", "processor", [])], cmdclass={"build_ext": ParallelBuild})
