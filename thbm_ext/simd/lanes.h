/* A vector of doubles, and the few operations that differ between instruction sets.
 *
 * The kernels are compiled once per instruction set, with THBM_WIDTH doubles to a vector:
 * 8 (AVX-512), 4 (AVX2), 2 (any GNU-compatible compiler) or 1 (plain C). Every operation here is
 * exact or correctly rounded, and whatever depends on order (random streams, sums) is laid out
 * over LANES logical lanes, so the width never shows in a result.
 */
#ifndef THBM_LANES_H
#define THBM_LANES_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#ifndef THBM_WIDTH
#if defined(__GNUC__)
#define THBM_WIDTH 2
#else
#define THBM_WIDTH 1
#endif
#endif

enum {
    WIDTH = THBM_WIDTH,
    LANES = 16,
    BLOCK = 256 /* the most draws that a sampler makes in one call */
};

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define prefetch(address) __builtin_prefetch(address)
#else
#define INLINE static inline
#define prefetch(address) ((void)(address))
#endif

#if THBM_WIDTH == 1
typedef double vreal;
typedef uint64_t vbits;
#else
typedef double vreal __attribute__((vector_size(8 * THBM_WIDTH)));
typedef uint64_t vbits __attribute__((vector_size(8 * THBM_WIDTH)));
#endif

INLINE vreal load(const double *from) { vreal x; memcpy(&x, from, sizeof x); return x; }
INLINE void store(double *to, vreal x) { memcpy(to, &x, sizeof x); }
INLINE vbits as_bits(vreal x) { vbits bits; memcpy(&bits, &x, sizeof x); return bits; }
INLINE vreal as_real(vbits bits) { vreal x; memcpy(&x, &bits, sizeof x); return x; }
INLINE vreal splat(double x) { const vreal zero = {0}; return x - zero; }
INLINE vreal magnitude(vreal x) { return as_real(as_bits(x) & (UINT64_MAX >> 1)); }

/* A vmask holds one truth value per lane; combine masks with &, | and ~.
 * pack() writes the chosen lanes side by side, and may overwrite up to WIDTH slots. */
#if THBM_WIDTH == 8
#include <immintrin.h>
typedef __mmask8 vmask;
INLINE vmask less(vreal a, vreal b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE vmask at_most(vreal a, vreal b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE vreal choose(vmask m, vreal yes, vreal no) { return _mm512_mask_blend_pd(m, no, yes); }
INLINE unsigned mask_bits(vmask m) { return m; }
INLINE int count_lanes(vmask m) { return __builtin_popcount(m); }
INLINE vreal smaller(vreal a, vreal b) { return _mm512_min_pd(a, b); }
INLINE vreal larger(vreal a, vreal b) { return _mm512_max_pd(a, b); }
INLINE vreal square_root(vreal x) { return _mm512_sqrt_pd(x); }
INLINE vreal round_down(vreal x) { return _mm512_floor_pd(x); }
INLINE void pack(double *to, vreal x, vmask m) { store(to, _mm512_mask_compress_pd(x, m, x)); }

#elif THBM_WIDTH == 4
#include <immintrin.h>
typedef vbits vmask;
INLINE vmask less(vreal a, vreal b) { return (vmask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }
INLINE vmask at_most(vreal a, vreal b) { return (vmask)_mm256_cmp_pd(a, b, _CMP_LE_OQ); }
INLINE vreal choose(vmask m, vreal yes, vreal no) { return _mm256_blendv_pd(no, yes, (vreal)m); }
INLINE unsigned mask_bits(vmask m) { return (unsigned)_mm256_movemask_pd((vreal)m); }
INLINE int count_lanes(vmask m) { return __builtin_popcount(mask_bits(m)); }
INLINE vreal smaller(vreal a, vreal b) { return _mm256_min_pd(a, b); }
INLINE vreal larger(vreal a, vreal b) { return _mm256_max_pd(a, b); }
INLINE vreal square_root(vreal x) { return _mm256_sqrt_pd(x); }
INLINE vreal round_down(vreal x) { return _mm256_floor_pd(x); }
INLINE void pack(double *to, vreal x, vmask m) {
    /* AVX2 permutes 32-bit halves, so each lane is named by its two. */
#define A 0, 1
#define B 2, 3
#define C 4, 5
#define D 6, 7
    static const int32_t order[16][8] = {
        {A}, {A},    {B},    {A, B},    {C},    {A, C},    {B, C},    {A, B, C},
        {D}, {A, D}, {B, D}, {A, B, D}, {C, D}, {A, C, D}, {B, C, D}, {A, B, C, D}};
#undef A
#undef B
#undef C
#undef D
    const __m256i chosen = _mm256_loadu_si256((const __m256i *)order[mask_bits(m)]);
    store(to, (vreal)_mm256_permutevar8x32_ps((__m256)x, chosen));
}

#else
typedef vbits vmask;
#if THBM_WIDTH == 2
INLINE vmask less(vreal a, vreal b) { return (vmask)(a < b); }
INLINE vmask at_most(vreal a, vreal b) { return (vmask)(a <= b); }
INLINE unsigned mask_bits(vmask m) { return (unsigned)((m[0] & 1) | (m[1] & 2)); }
INLINE vreal square_root(vreal x) { return (vreal){sqrt(x[0]), sqrt(x[1])}; }
INLINE void pack(double *to, vreal x, vmask m) { to[0] = x[0]; to[m[0] & 1] = x[1]; }
#else
INLINE vmask less(vreal a, vreal b) { return a < b ? UINT64_MAX : 0; }
INLINE vmask at_most(vreal a, vreal b) { return a <= b ? UINT64_MAX : 0; }
INLINE unsigned mask_bits(vmask m) { return (unsigned)(m & 1); }
INLINE vreal square_root(vreal x) { return sqrt(x); }
INLINE void pack(double *to, vreal x, vmask m) { (void)m; *to = x; }
#endif
INLINE vreal choose(vmask m, vreal yes, vreal no) {
    return as_real((m & as_bits(yes)) | (~m & as_bits(no)));
}
INLINE int count_lanes(vmask m) { return (int)(mask_bits(m) + 1) >> 1; }
INLINE vreal smaller(vreal a, vreal b) { return choose(less(a, b), a, b); }
INLINE vreal larger(vreal a, vreal b) { return choose(less(b, a), a, b); }
INLINE vreal round_down(vreal x) {
    /* SSE2 has no rounding instruction. Adding 2^52 of the same sign drops the fraction. */
    const vreal shift = as_real(as_bits(splat(0x1p52)) | (as_bits(x) & ~(UINT64_MAX >> 1)));
    const vreal nearest = choose(less(magnitude(x), splat(0x1p52)), (x + shift) - shift, x);
    return nearest - choose(less(x, nearest), splat(1), splat(0));
}
#endif

INLINE int any_lane(vmask m) { return mask_bits(m) != 0; }
INLINE vmask every_lane(void) { return at_most(splat(0), splat(0)); }
INLINE vreal reciprocal(vreal x) { return 1.0 / x; }
INLINE vreal only_if(vmask m, vreal x) { return choose(m, x, splat(0)); }
INLINE double first_lane(vreal x) { double lane; memcpy(&lane, &x, sizeof lane); return lane; }

INLINE double lane_at(vreal x, int lane) { double lanes[WIDTH]; store(lanes, x); return lanes[lane]; }

INLINE double largest_lane(vreal x) {
    double largest = first_lane(x);
    for (int lane = 1; lane < WIDTH; lane++) largest = lane_at(x, lane) > largest ? lane_at(x, lane) : largest;
    return largest;
}

INLINE void keep_where(vmask m, const vreal *proposed, vreal *kept, int count) {
    for (int i = 0; i < count; i++) kept[i] = choose(m, proposed[i], kept[i]);
}

INLINE vreal add_one_if(vmask m, vreal x) {
#if THBM_WIDTH == 8
    return _mm512_mask_add_pd(x, m, x, splat(1));
#else
    return x + as_real(m & as_bits(splat(1)));
#endif
}

/* The values at WIDTH places. Built in registers: a load of what was just stored lane by lane stalls. */
INLINE vreal gather(const double *values, const int *places) {
#if THBM_WIDTH == 1
    return values[*places];
#else
    vreal x;
    for (int lane = 0; lane < WIDTH; lane++) x[lane] = values[places[lane]];
    return x;
#endif
}

INLINE int whole_lanes(int count) { return (count + LANES - 1) / LANES * LANES; }

/* first, first + 1, first + 2, ... */
INLINE vreal positions(int first) {
    static const double offsets[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(offsets) + (double)first;
}

/* The sum of `count` values, added in the same order at every width. */
static inline double ordered_sum(const double *values, int count) {
    vreal partial[LANES / WIDTH];
    double lane[LANES];
    int done = 0;
    for (int v = 0; v < LANES / WIDTH; v++) partial[v] = splat(0);
    for (; done + LANES <= count; done += LANES)
        for (int v = 0; v < LANES / WIDTH; v++) partial[v] += load(values + done + v * WIDTH);
    memcpy(lane, partial, sizeof lane);
    for (int i = 0; done + i < count; i++) lane[i] += values[done + i];
    for (int half = LANES / 2; half > 0; half /= 2)
        for (int i = 0; i < half; i++) lane[i] += lane[i + half];
    return lane[0];
}

#endif
