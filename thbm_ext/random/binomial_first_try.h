/* A block of binomial draws in single precision, from the very uniform draws that binomial.h uses.
 *
 * Each count is either sure, because it lies further from a jump than rounding could have moved it,
 * or noted as doubtful and found again in double precision. So the draws are the same with and
 * without this file. test_binomial_first_try.py holds the margins to that.
 */
#ifndef THBM_BINOMIAL_FIRST_TRY_H
#define THBM_BINOMIAL_FIRST_TRY_H

#include "binomial_quantile.h"
#include "binomial_walk.h"
#include "simd/singles.h"

/* Beyond this mean, so many counts are doubtful that nothing is gained. */
#define MOST_SINGLE_MEAN 8192.0f
/* A mean this near to where the methods change could fall on either side. */
#define NEAR 1e-5f
/* Several vectors share a walk, which spares mispredicted exits. A block is padded to whole groups. */
enum { TOGETHER = 4, GROUP = TOGETHER * SINGLES };

INLINE int whole_groups(int count) { return (count + GROUP - 1) / GROUP * GROUP; }

typedef struct {
    float trials[BLOCK], chances[BLOCK], drawn[BLOCK]; /* of the rarer outcome */
    int walks, quantiles; /* whether the block needs each method */
    int doubts, doubtful[2 * BLOCK + 1]; /* places, which may repeat */
} FirstTry;

INLINE void note_doubts(FirstTry *first, int place, unsigned lanes, int count) {
    for (; lanes; lanes &= lanes - 1) {
        first->doubtful[first->doubts] = place + __builtin_ctz(lanes);
        first->doubts += place + __builtin_ctz(lanes) < count;
    }
}

/* Returns whether floats can hold the block, and tell which methods it needs. */
INLINE int open_first_try(FirstTry *first, const double *trials, const double *yes, const double *no,
                          int count) {
    vsingle least = single(INFINITY), most = single(0), lightest = single(1), largest = single(0);
    if (trials[0] > 1e15) return 0;
    for (int i = 0; i < count; i += SINGLES) {
        const vsingle n = load_narrowed(trials + i), a = load_narrowed(yes + i), b = load_narrowed(no + i);
        const vsingle p = lesser(a, b) / (a + b);
        store_singles(first->trials + i, n);
        store_singles(first->chances + i, p);
        least = lesser(least, n * p);
        most = greater(most, n * p);
        lightest = lesser(lightest, a + b);
        largest = greater(largest, a + b + n);
    }
    for (int i = count; i < whole_groups(count); i += SINGLES) {
        store_singles(first->trials + i, single(0));
        store_singles(first->chances + i, single(0));
    }
    first->doubts = 0;
    first->quantiles = below(single((float)WALK_UP_TO + NEAR), most) != 0;
    first->walks = !first->quantiles || below(least, single((float)QUANTILE_FROM - NEAR));
    return !below(lightest, single(1e-15f)) && !below(single(1e15f), largest)
        && !below(single(MOST_SINGLE_MEAN), most)
        && (first->quantiles || !below(single((float)WALK_UP_TO - NEAR), most))
        && (first->walks || !below(least, single((float)QUANTILE_FROM + NEAR)));
}

/* `left` is the uniform draw less the mass so far, plus the margin. A count is doubtful if that comes
 * to lie between 0 and twice the margin. Short passes let the processor overlap their turns. */
INLINE void walk_in_singles(FirstTry *first, const double *uniforms, int count) {
    enum { STRIDE = 2 };
    static const float one_over_next[WALK_STEPS] = {RECIPROCALS};
    float masses[BLOCK], lefts[BLOCK], doubts[BLOCK], rates[BLOCK], all_odds[BLOCK];
    const vsingle most_mean = single(first->quantiles ? (float)QUANTILE_FROM : INFINITY);
    const int padded = whole_groups(count);
    for (int i = 0; i < padded; i += SINGLES) {
        const vsingle p = load_singles(first->chances + i), all = load_singles(first->trials + i);
        const vsingle n = if_below(all * p, most_mean, all, single(0)), odds = p / (p - 1.0f);
        store_singles(masses + i, n * single_log_one_plus(-p));
        store_singles(rates + i, -fused(n, odds, odds));
        store_singles(all_odds + i, odds);
    }
    for (int i = 0; i < padded; i += SINGLES) {
        const vsingle exponent = load_singles(masses + i), mass = single_exponential(exponent);
        const vsingle doubt = fused(exponent, single(-4e-6f), single(4e-6f));
        store_singles(masses + i, mass);
        store_singles(doubts + i, doubt);
        store_singles(lefts + i, fused(doubt, single(0.5f), load_narrowed(uniforms + i)) - mass);
    }
    for (int i = 0; i < count; i += GROUP) {
        vsingle mass[TOGETHER], left[TOGETHER], nearest[TOGETHER];
        vwhole passed[TOGETHER];
        for (int v = 0; v < TOGETHER; v++) {
            mass[v] = load_singles(masses + i + v * SINGLES);
            nearest[v] = left[v] = load_singles(lefts + i + v * SINGLES);
            passed[v] = (vwhole)single(0);
        }
        int k = 0;
        unsigned unfinished;
        do {
            for (int step = 0; step < STRIDE; step++, k++)
                for (int v = 0; v < TOGETHER; v++) {
                    const vsingle ratio = fused(load_singles(rates + i + v * SINGLES), single(one_over_next[k]),
                                                load_singles(all_odds + i + v * SINGLES));
                    passed[v] += (vwhole)left[v] >> 31;
                    /* The tiny addend keeps a mass away from the slow subnormal numbers. */
                    mass[v] = fused(mass[v], ratio, single(1e-20f));
                    left[v] -= mass[v];
                    nearest[v] = least_not_negative(nearest[v], left[v]);
                }
            unfinished = 0;
            for (int v = 0; v < TOGETHER; v++) unfinished |= below(load_singles(doubts + i + v * SINGLES), left[v]);
        } while (unfinished && k < WALK_STEPS);
        for (int v = 0; v < TOGETHER; v++) {
            const int at = i + v * SINGLES;
            const vsingle doubt = load_singles(doubts + at);
            store_singles(first->drawn + at, __builtin_convertvector(passed[v] + k, vsingle));
            note_doubts(first, at, below(least_not_negative(nearest[v], doubt), doubt) | below(single(0), left[v]), count);
        }
    }
}

/* As fill_normal turns these uniform draws, to within 1e-5. */
INLINE void find_single_normals(const double *uniforms, float *scores, int count) {
    enum { HALF = LANES / 2, NEXT = WIDTH == HALF ? LANES : WIDTH };
    for (int i = 0; i < count; i += 2 * SINGLES) {
        const vreal low = load(uniforms + i), high = load(uniforms + i + NEXT);
        const vwhole bits = (vwhole)narrow(low, high), power = (bits - (vwhole)single(0.70710678f)) >> 23;
        const vsingle exponent = __builtin_convertvector(power, vsingle);
        /* Near 1 a float would lose the distance from it, which is all that the radius has. */
        const vsingle fraction = if_below(exponent, single(0), (vsingle)(bits - power * (1 << 23)) - 1.0f,
                                          narrow(low - 1.0, high - 1.0));
        const vsingle radius = single_root(
            fused(exponent, single(-1.38629436f), -2.0f * single_log_one_plus(fraction)));
        const vsingle x = 3.14159265f
            * narrow(load(uniforms + i + HALF) - 0.5, load(uniforms + i + NEXT + HALF) - 0.5);
        const vsingle s = x * POLYNOMIAL(x * x, 1.0f / 6227020800, -1.0f / 39916800, 1.0f / 362880,
                                         -1.0f / 5040, 1.0f / 120, -1.0f / 6, 1);
        const vsingle c = POLYNOMIAL(x * x, 1.0f / 479001600, -1.0f / 3628800, 1.0f / 40320,
                                     -1.0f / 720, 1.0f / 24, -0.5f, 1);
        const vsingle scaled = (radius + radius) * s, cosines = fused(-scaled, s, radius), sines = scaled * c;
#if THBM_WIDTH == 8
        store_singles(scores + i, _mm512_shuffle_f32x4(cosines, sines, 0x44));
        store_singles(scores + i + SINGLES, _mm512_shuffle_f32x4(cosines, sines, 0xee));
#else
        store_singles(scores + i, cosines);
        store_singles(scores + i + SINGLES, sines);
#endif
    }
}

/* The expansion of binomial_quantiles, whose margin grows by the rounding of the mean and the score. */
INLINE void find_single_quantiles(FirstTry *first, const double *uniforms, int count) {
    float scores[BLOCK], spreads[BLOCK], inverses[BLOCK];
    find_single_normals(uniforms, scores, count);
    for (int i = 0; i < count; i += SINGLES) {
        const vsingle p = load_singles(first->chances + i);
        const vsingle spread = single_root(greater(load_singles(first->trials + i) * fused(-p, p, p), single(1)));
        store_singles(spreads + i, spread);
        store_singles(inverses + i, 1.0f / spread);
    }
    for (int i = 0; i < count; i += SINGLES) {
        const vsingle p = load_singles(first->chances + i), pq = fused(-p, p, p), skew = 0.5f - p;
        const vsingle mean = load_singles(first->trials + i) * p, z = load_singles(scores + i), z2 = z * z;
        const vsingle spread = load_singles(spreads + i), r = load_singles(inverses + i);
        const vsingle second = z * fused(pq, POLYNOMIAL(z2, -2.0f / 72, 14.0f / 72), POLYNOMIAL(z2, -1.0f / 72, -2.0f / 72));
        const vsingle third = skew * (2.0f + pq) * POLYNOMIAL(z2, 3.0f / 810, 7.0f / 810, -16.0f / 810);
        const vsingle leading = fused(spread, z, fused(skew, POLYNOMIAL(z2, 1.0f / 3, -1.0f / 3), single(0.5f)));
        const vsingle x = mean + fused(r, fused(r, third, second), leading), k = single_floor(x);
        const vsingle rounding = fused(mean, single(5e-7f), 1.5e-5f * spread);
        const vsingle margin = fused(fused(0.0015f * z2, z2 * z2, single(0.05f)), r * r * r, rounding);
        unsigned doubtful = below(0.5f - margin, single_magnitude((x - k) - 0.5f));
        vsingle drawn = greater(k, single(0));
        if (first->walks) {
            const vsingle beyond = mean - (float)QUANTILE_FROM;
            doubtful = (doubtful & ~below(beyond, single(0))) | below(single_magnitude(beyond), single(NEAR));
            drawn = if_below(beyond, single(0), load_singles(first->drawn + i), drawn);
        }
        store_singles(first->drawn + i, drawn);
        note_doubts(first, i, doubtful, count);
    }
}

#endif
