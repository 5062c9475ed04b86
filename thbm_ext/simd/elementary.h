/* Elementary functions on vectors, good to a few units in the last place.
 *
 * The C library's differ between platforms and do not vectorise. These use only correctly rounded
 * arithmetic, so they give the same bits everywhere. The polynomials are Taylor series.
 */
#ifndef THBM_ELEMENTARY_H
#define THBM_ELEMENTARY_H

#include "lanes.h"

#define LOG_TWO 0.6931471805599453
#define MANTISSA_BITS 52

/* log(a / b) for positive normal a and b. It stays accurate when a is close to b. */
INLINE vreal log_ratio(vreal a, vreal b) {
    /* The difference of the bit patterns is log2(a / b) to within 0.09. Rounded, it gives the power
     * of two that brings b within a factor of 1.5 of a. The bias keeps the shift unsigned. */
    const uint64_t bias = UINT64_C(2048) << MANTISSA_BITS, half = UINT64_C(1) << (MANTISSA_BITS - 1);
    const vbits biased = (as_bits(a) - as_bits(b) + (bias + half)) >> MANTISSA_BITS;
    const vreal power = as_real(biased | as_bits(splat(0x1p52))) - (0x1p52 + 2048);
    const vreal near = as_real(as_bits(b) + (biased << MANTISSA_BITS) - bias);

    /* log(a / near) = 2 atanh(s), with |s| <= 0.2 */
    const vreal s = (a - near) / (a + near), z = s * s, z2 = z * z, z4 = z2 * z2;
    const vreal series = (2.0 / 3 + 2.0 / 5 * z) + z2 * (2.0 / 7 + 2.0 / 9 * z)
        + z4 * ((2.0 / 11 + 2.0 / 13 * z) + z2 * (2.0 / 15 + 2.0 / 17 * z)
                + z4 * (2.0 / 19 + 2.0 / 21 * z));
    return power * LOG_TWO + (s + s + s * z * series);
}

INLINE vreal logarithm(vreal x) { return log_ratio(x, splat(1)); }

INLINE vreal log_one_plus(vreal x) {
    const vreal rounded = 1.0 + x;
    return logarithm(rounded) + (x - (rounded - 1.0)) / rounded;
}

/* exp(x) = scale * (1 + result). Arguments are held to +-700, where the result is a normal number. */
INLINE vreal reduced_exponential(vreal x, vreal *scale) {
    /* log 2 in two parts, the first short enough for its multiples to be exact */
    const double log_two_high = 0x1.62e42fefp-1, log_two_low = 0x1.473de6af278edp-34;
    const double rounder = 0x1.8p52 + 1023;
    x = smaller(larger(x, splat(-700)), splat(700));
    const vreal shifted = x * (1 / LOG_TWO) + rounder, power = shifted - rounder;
    *scale = as_real(as_bits(shifted) << MANTISSA_BITS);

    const vreal r = (x - power * log_two_high) - power * log_two_low, r2 = r * r, r4 = r2 * r2;
    const vreal series = (1.0 / 2 + 1.0 / 6 * r) + r2 * (1.0 / 24 + 1.0 / 120 * r)
        + r4 * ((1.0 / 720 + 1.0 / 5040 * r) + r2 * (1.0 / 40320 + 1.0 / 362880 * r)
                + r4 * ((1.0 / 3628800 + 1.0 / 39916800 * r)
                        + r2 * (1.0 / 479001600 + 1.0 / 6227020800 * r)));
    return r + r2 * series;
}

INLINE vreal exponential(vreal x) {
    vreal scale;
    const vreal rest = reduced_exponential(x, &scale);
    return scale + scale * rest;
}

INLINE vreal exp_minus_one(vreal x) {
    vreal scale;
    const vreal rest = reduced_exponential(x, &scale);
    return (scale - 1.0) + scale * rest;
}

INLINE vreal log_add(vreal a, vreal b) { return larger(a, b) + log_one_plus(exponential(-magnitude(a - b))); }
INLINE vreal soft_plus(vreal x) { return log_add(x, splat(0)); }
INLINE vreal log_logistic(vreal x) { return -soft_plus(-x); }
INLINE vreal logistic(vreal x) { return reciprocal(1.0 + exponential(-x)); }

/* The point of the unit circle at `turns` whole turns, for |turns| <= 1/2. */
INLINE void unit_circle(vreal turns, vreal *cosine, vreal *sine) {
    /* The series are short at a quarter of the angle, which is then doubled twice. */
    const vreal x = turns * 1.5707963267948966, z = x * x, z2 = z * z, z4 = z2 * z2;
    const vreal s = x + x * z * ((-1.0 / 6 + 1.0 / 120 * z) + z2 * (-1.0 / 5040 + 1.0 / 362880 * z)
        + z4 * ((-1.0 / 39916800 + 1.0 / 6227020800 * z) - 1.0 / 1307674368000 * z2));
    const vreal twice_c = 2.0 + z * ((-1.0 + 2.0 / 24 * z) + z2 * (-2.0 / 720 + 2.0 / 40320 * z)
        + z4 * ((-2.0 / 3628800 + 2.0 / 479001600 * z)
                + z2 * (-2.0 / 87178291200 + 2.0 / 20922789888000 * z)));
    const vreal half_sine = s * twice_c, doubled = half_sine + half_sine;
    *cosine = 1.0 - doubled * half_sine;
    *sine = doubled * (1.0 - (s + s) * s);
}

/* log(z!) less Stirling's formula, (z + 1/2) log z - z + log(2 pi) / 2, for whole z >= 1. */
INLINE vreal stirling_error(vreal z) {
    enum { TABULATED = 12 };
    static const double table[TABULATED] = {
        0, 0.08106146679532726, 0.0413406959554093, 0.02767792568499834, 0.020790672103765093,
        0.016644691189821193, 0.013876128823070748, 0.01189670994589177, 0.010411265261972096,
        0.009255462182712733, 0.00833056343336287, 0.007573675487951841};
    const vreal r = 1.0 / z, r2 = r * r;
    vreal error = r * (1.0 / 12 - r2 * (1.0 / 360 - r2 * (1.0 / 1260 - r2 * (1.0 / 1680 - r2 * (1.0 / 1188)))));
    const unsigned small = mask_bits(less(z, splat(TABULATED)) & at_most(splat(1), z));
    if (small) {
        double arguments[WIDTH], errors[WIDTH];
        store(arguments, z);
        store(errors, error);
        for (int lane = 0; lane < WIDTH; lane++)
            if (small >> lane & 1) errors[lane] = table[(int)arguments[lane]];
        error = load(errors);
    }
    return error;
}

#endif
