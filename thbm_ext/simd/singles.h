/* Vectors of twice as many floats, for AVX2 and AVX-512.
 *
 * Unlike the doubles, these need not give the same bits everywhere, and so may fuse multiplications
 * and additions. They serve only for a first try at a whole number, with a bound on its error.
 */
#ifndef THBM_SINGLES_H
#define THBM_SINGLES_H

#include "lanes.h"

enum { SINGLES = 2 * WIDTH };

typedef float vsingle __attribute__((vector_size(8 * THBM_WIDTH)));
typedef int32_t vwhole __attribute__((vector_size(8 * THBM_WIDTH)));

/* below() returns a bit for each lane. */
#if THBM_WIDTH == 8
#define ON_SINGLES(operation) _mm512_##operation##_ps
INLINE vsingle narrow(vreal low, vreal high) {
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high), 1);
}
INLINE vreal low_half(vsingle x) { return _mm512_cvtps_pd(_mm512_castps512_ps256(x)); }
INLINE vreal high_half(vsingle x) { return _mm512_cvtps_pd(_mm512_extractf32x8_ps(x, 1)); }
INLINE unsigned below(vsingle a, vsingle b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
INLINE vsingle if_below(vsingle a, vsingle b, vsingle yes, vsingle no) {
    return _mm512_mask_blend_ps((__mmask16)below(a, b), no, yes);
}
INLINE vsingle least_not_negative(vsingle a, vsingle b) {
    return (vsingle)_mm512_min_epu32((__m512i)a, (__m512i)b);
}
#else
#define ON_SINGLES(operation) _mm256_##operation##_ps
INLINE vsingle narrow(vreal low, vreal high) {
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
}
INLINE vreal low_half(vsingle x) { return _mm256_cvtps_pd(_mm256_castps256_ps128(x)); }
INLINE vreal high_half(vsingle x) { return _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1)); }
INLINE unsigned below(vsingle a, vsingle b) {
    return (unsigned)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
INLINE vsingle if_below(vsingle a, vsingle b, vsingle yes, vsingle no) {
    return _mm256_blendv_ps(no, yes, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
INLINE vsingle least_not_negative(vsingle a, vsingle b) {
    return (vsingle)_mm256_min_epu32((__m256i)a, (__m256i)b);
}
#endif

INLINE vsingle single(float x) { return ON_SINGLES(set1)(x); }
INLINE vsingle load_singles(const float *from) { return ON_SINGLES(loadu)(from); }
INLINE void store_singles(float *to, vsingle x) { ON_SINGLES(storeu)(to, x); }
INLINE vsingle load_narrowed(const double *from) { return narrow(load(from), load(from + WIDTH)); }
INLINE vsingle fused(vsingle a, vsingle b, vsingle c) { return ON_SINGLES(fmadd)(a, b, c); }
INLINE vsingle lesser(vsingle a, vsingle b) { return ON_SINGLES(min)(a, b); }
INLINE vsingle greater(vsingle a, vsingle b) { return ON_SINGLES(max)(a, b); }
INLINE vsingle single_root(vsingle x) { return ON_SINGLES(sqrt)(x); }
INLINE vsingle single_floor(vsingle x) { return ON_SINGLES(floor)(x); }
INLINE vsingle single_magnitude(vsingle x) { return (vsingle)((vwhole)x & INT32_MAX); }

/* By Horner's rule, from the highest power. */
#define POLYNOMIAL(x, ...) \
    polynomial(x, (const float[]){__VA_ARGS__}, sizeof (const float[]){__VA_ARGS__} / sizeof(float))
INLINE vsingle polynomial(vsingle x, const float *coefficients, int count) {
    vsingle sum = single(coefficients[0]);
    for (int i = 1; i < count; i++) sum = fused(sum, x, single(coefficients[i]));
    return sum;
}

/* log(1 + x), for x from -1/2 to 1/2. */
INLINE vsingle single_log_one_plus(vsingle x) {
    const vsingle s = x / (x + 2.0f);
    return s * POLYNOMIAL(s * s, 2.0f / 13, 2.0f / 11, 2.0f / 9, 2.0f / 7, 2.0f / 5, 2.0f / 3, 2);
}

/* For x from -80 to 0. */
INLINE vsingle single_exponential(vsingle x) {
    const vsingle rounder = single(0x1.8p23f + 127), shifted = fused(x, single(1.44269504f), rounder);
    const vsingle r = fused(shifted - rounder, single(-0.693147181f), x);
    return (vsingle)(((vwhole)shifted & 255) << 23)
        * POLYNOMIAL(r, 1.0f / 5040, 1.0f / 720, 1.0f / 120, 1.0f / 24, 1.0f / 6, 0.5f, 1, 1);
}

#endif
