# Branch-free single-precision arithmetic for loops that the C compiler must vectorise.

from libc.math cimport M_PI, fabsf


cdef extern from *:
    """
    typedef float* __restrict__ simd_row;
    typedef const float* __restrict__ simd_const_row;
    typedef float simd_four __attribute__((vector_size(16), aligned(4), may_alias));
    #define simd_four_at(values) (*(const simd_four*)(values))
    #define simd_store_four(values, four) (*(simd_four*)(values) = (four))
    static inline float simd_rough_rsqrt(float x) {
        union { float real; unsigned int bits; } y = { x };
        y.bits = 0x5f1ffff9u - (y.bits >> 1);
        return 0.703952253f * y.real * (2.38924456f - x * y.real * y.real);
    }
    """
    # Rows that overlap no other argument's, which the compiler must know before it vectorises.
    ctypedef float* Row "simd_row"
    ctypedef const float* ConstRow "simd_const_row"
    # Four floats in one register. Cython takes them for one, and the C compiler does the arithmetic on each.
    ctypedef float Four "simd_four"
    Four four_at "simd_four_at"(const float* values) noexcept nogil
    void store_four "simd_store_four"(float* values, Four four) noexcept nogil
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


cdef inline float angle_of(float y, float x) noexcept nogil:
    """atan2 from 0 to 2π, within 2e-8 (Abramowitz and Stegun 1964, 4.4.49). Unlike the library's, it vectorises."""
    cdef float t = lesser(fabsf(x), fabsf(y)) / greater(greater(fabsf(x), fabsf(y)), <float>1e-30), u = t * t
    cdef float late = <float>0.1065626393 - u * (
        <float>0.0752896400 - u * (<float>0.0429096138 - u * (<float>0.0161657367 - u * <float>0.0028662257))
    )
    cdef float angle = t * (
        ONE - u * (<float>0.3333314528 - u * (<float>0.1999355085 - u * (<float>0.1420889944 - u * late)))
    )
    angle = <float>(M_PI / 2) - angle if fabsf(y) > fabsf(x) else angle
    angle = <float>M_PI - angle if x < 0 else angle
    return <float>(2 * M_PI) - angle if y < 0 else angle
