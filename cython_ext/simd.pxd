# Branch-free single-precision arithmetic for loops that the C compiler must vectorise.

cdef extern from *:
    """
    typedef float* __restrict__ simd_row;
    typedef const float* __restrict__ simd_const_row;
    static inline float simd_rough_rsqrt(float x) {
        union { float real; unsigned int bits; } y = { x };
        y.bits = 0x5f1ffff9u - (y.bits >> 1);
        return 0.703952253f * y.real * (2.38924456f - x * y.real * y.real);
    }
    """
    # Rows that overlap no other argument's, which the compiler must know before it vectorises.
    ctypedef float* Row "simd_row"
    ctypedef const float* ConstRow "simd_const_row"
    # Cython writes a bare 1 or 0.5 as a double, which would halve the width of the vectors.
    const float HALF "0.5f"
    const float ONE "1.0f"
    const float TWO "2.0f"
    # 1 / sqrt(x) within 0.07%. Unlike the processors' own estimates, it is the same everywhere.
    float rough_rsqrt "simd_rough_rsqrt"(float x) noexcept nogil


cdef inline float lesser(float a, float b) noexcept nogil:
    return a if a < b else b


cdef inline float greater(float a, float b) noexcept nogil:
    return a if a > b else b


cdef inline float clamp(float value, float low, float high) noexcept nogil:
    return lesser(greater(value, low), high)


cdef inline float minmod(float a, float b) noexcept nogil:
    """The one nearer to zero, or zero if their signs differ."""
    return greater(lesser(a, b), lesser(greater(a, b), 0))
