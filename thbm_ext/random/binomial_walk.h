/* The binomial's quantile at a uniform draw, by a walk up the probabilities from 0. Throughout, p <= 1/2. */
#ifndef THBM_BINOMIAL_WALK_H
#define THBM_BINOMIAL_WALK_H

#include "simd/elementary.h"

/* In terms of the mean n p. A walk is valid anywhere, and the faster up to about here. The overlap
 * with QUANTILE_FROM lets most blocks use a single method. */
#define WALK_UP_TO 10.0

enum {
    WALK_STEPS = 64, /* a mean of 10 has under 1e-29 of its mass beyond this */
    POWERING_BITS = 7
};

#define FOUR_RECIPROCALS(k) 1.0 / (k + 1), 1.0 / (k + 2), 1.0 / (k + 3), 1.0 / (k + 4)
#define SIXTEEN_RECIPROCALS(k) \
    FOUR_RECIPROCALS(k), FOUR_RECIPROCALS(k + 4), FOUR_RECIPROCALS(k + 8), FOUR_RECIPROCALS(k + 12)
#define RECIPROCALS \
    SIXTEEN_RECIPROCALS(0), SIXTEEN_RECIPROCALS(16), SIXTEEN_RECIPROCALS(32), SIXTEEN_RECIPROCALS(48)

INLINE vreal log_of_complement(vreal p) {
    const vreal q = 1.0 - p;
    return logarithm(q) + ((1.0 - q) - p);
}

/* By repeated squaring, where every n has at most `bits` binary digits. */
INLINE vreal power_of(vreal q, vreal n, int bits) {
    vreal power = splat(1);
    for (int bit = bits - 1; bit >= 0; bit--) {
        const vreal place = splat(1 << bit);
        const vmask set = at_most(place, n);
        power = power * power;
        power = choose(set, power * q, power);
        n = choose(set, n - place, n);
    }
    return power;
}

static void walk_binomials(const double *trials, const double *chances, const double *uniforms,
                           double *out, int count, double most_trials) {
    /* Two vectors share a walk, which halves the mispredicted exits. */
    enum { PAIR = 2, STRIDE = 4 };
    static const double one_over_next[WALK_STEPS] = {RECIPROCALS};
    double first_mass[BLOCK], all_odds[BLOCK];
    int bits = 0;
    while (bits <= POWERING_BITS && most_trials >= 1 << bits) bits++;
    for (int i = 0; i < count; i += WIDTH) {
        const vreal p = load(chances + i);
        store(all_odds + i, p / (1.0 - p));
        store(first_mass + i, bits > POWERING_BITS ? load(trials + i) * log_of_complement(p)
                                                   : power_of(1.0 - p, load(trials + i), bits));
    }
    if (bits > POWERING_BITS)
        for (int i = 0; i < count; i += WIDTH) store(first_mass + i, exponential(load(first_mass + i)));
    for (int i = 0; i < count; i += PAIR * WIDTH) {
        vreal mass[PAIR], left[PAIR], odds[PAIR], rate[PAIR];
        vbits passed[PAIR]; /* steps taken beyond the draw, counted in the less busy integer units */
        for (int v = 0; v < PAIR; v++) {
            mass[v] = load(first_mass + i + v * WIDTH);
            left[v] = load(uniforms + i + v * WIDTH) - mass[v];
            odds[v] = load(all_odds + i + v * WIDTH);
            rate[v] = load(trials + i + v * WIDTH) * odds[v];
            passed[v] = as_bits(splat(0x1p52));
        }
        int k = 0;
        do {
            for (int step = 0; step < STRIDE; step++, k++)
                for (int v = 0; v < PAIR; v++) {
                    passed[v] += as_bits(left[v]) >> 63;
                    mass[v] *= rate[v] * one_over_next[k];
                    left[v] -= mass[v];
                    rate[v] -= odds[v];
                }
        } while (k < WALK_STEPS && any_lane(at_most(splat(0), larger(left[0], left[1]))));
        /* Rounding can leave the probabilities about 1e-15 short of 1. That sliver goes to 0. */
        for (int v = 0; v < PAIR; v++) {
            const vreal drawn = (0x1p52 + k) - as_real(passed[v]);
            const vmask possible = at_most(drawn, load(trials + i + v * WIDTH));
            store(out + i + v * WIDTH, only_if(possible & less(left[v], splat(0)), drawn));
        }
    }
}

#endif
