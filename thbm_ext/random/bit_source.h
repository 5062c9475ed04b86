/* LANES interleaved copies of Doty-Humphrey's SFC64 generator, and the uniform and normal draws made
 * straight from their bits. Seeding is in generator.pxi.
 *
 * Each function fills whole_lanes(count) values.
 */
#ifndef THBM_BIT_SOURCE_H
#define THBM_BIT_SOURCE_H

#include "simd/elementary.h"

typedef struct {
    uint64_t a[LANES], b[LANES], c[LANES];
    uint64_t counter;
} BitSource;

/* Uniform on the 2^52 midpoints of (0, 1), so never 0 or 1. */
static void fill_uniform(BitSource *source, double *out, int count) {
    /* Two vectors at a time: enough to hide the latency of a step, few enough for the registers. */
    enum { PAIR = 2 };
    const int steps = whole_lanes(count) / LANES;
    for (int first = 0; first < LANES; first += PAIR * WIDTH) {
        vbits a[PAIR], b[PAIR], c[PAIR], counter = as_bits(splat(0)) + source->counter;
        memcpy(a, source->a + first, sizeof a);
        memcpy(b, source->b + first, sizeof b);
        memcpy(c, source->c + first, sizeof c);
        for (int step = 0; step < steps; step++, counter += 1)
            for (int v = 0; v < PAIR; v++) {
                const vbits bits = a[v] + b[v] + counter;
                a[v] = b[v] ^ (b[v] >> 11);
                b[v] = c[v] + (c[v] << 3);
                c[v] = ((c[v] << 24) | (c[v] >> 40)) + bits;
                const vreal one_to_two = as_real((bits >> 12) | as_bits(splat(1)));
                store(out + step * LANES + first + v * WIDTH, one_to_two - (1 - 0x1p-53));
            }
        memcpy(source->a + first, a, sizeof a);
        memcpy(source->b + first, b, sizeof b);
        memcpy(source->c + first, c, sizeof c);
    }
    source->counter += (uint64_t)steps;
}

INLINE void turn_to_normals(vreal log_uniform, vreal uniform, double *first, double *second) {
    const vreal radius = square_root(-2.0 * log_uniform);
    vreal cosine, sine;
    unit_circle(uniform - 0.5, &cosine, &sine);
    store(first, radius * cosine);
    store(second, radius * sine);
}

/* Box and Muller (1958). Unlike the ziggurat it needs no table look-up and no branch. */
static void fill_normal(BitSource *source, double *out, int count) {
    enum { HALF = LANES / 2 };
    fill_uniform(source, out, count);
    /* In two passes, whose turns the processor can overlap. As one it is bound by latency. */
    for (int group = 0; group < count; group += LANES)
        for (int i = group; i < group + HALF; i += WIDTH) store(out + i, logarithm(load(out + i)));
    for (int group = 0; group < count; group += LANES)
        for (int i = group; i < group + HALF; i += WIDTH)
            turn_to_normals(load(out + i), load(out + i + HALF), out + i, out + i + HALF);
}

#endif
