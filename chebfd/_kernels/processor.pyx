"""What has to be known before the kernels are loaded."""

cdef extern from *:
    """
    #if CHEBFD_VECTOR_VARIANTS
    #define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    /* Processors from before VBMI2 lower their clock for AVX-512, which slows the interpreter too. */
    #define HAS_AVX512 (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi2"))
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #endif
    """
    const bint HAS_AVX2, HAS_AVX512
    const unsigned long CHEBFD_CHECKSUM  # setup.py defines this, and CHEBFD_VECTOR_VARIANTS.

# The builds that run here, the quickest last.
VARIANTS = ["baseline"] + ["avx2"] * HAS_AVX2 + ["avx512"] * (HAS_AVX2 and HAS_AVX512)
CHECKSUM = CHEBFD_CHECKSUM
