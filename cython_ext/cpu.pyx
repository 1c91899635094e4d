"""Which vector instructions this processor runs."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS_AVX2 __builtin_cpu_supports("avx2")
    #define HAS_AVX512 (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") \\
                        && __builtin_cpu_supports("avx512vl"))
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #endif
    """
    bint HAS_AVX2
    bint HAS_AVX512


def instruction_sets():
    """The sets that run here, slowest first."""
    names = ["baseline"]
    if HAS_AVX2:
        names.append("avx2")
    if HAS_AVX512:
        names.append("avx512")
    return names
