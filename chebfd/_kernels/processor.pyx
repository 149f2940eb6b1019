"""What has to be known before the kernels are loaded."""

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define HAS_AVX2_AND_FMA (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define HAS_AVX2_AND_FMA 0
    #endif
    """
    const bint HAS_AVX2_AND_FMA
    # setup.py defines these two.
    const bint CHEBFD_BUILT_AVX2
    const unsigned long CHEBFD_CHECKSUM

USE_AVX2 = CHEBFD_BUILT_AVX2 and HAS_AVX2_AND_FMA
CHECKSUM = CHEBFD_CHECKSUM
