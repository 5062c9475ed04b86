/* Exact binomial, Poisson and multinomial draws for a block, each with its own n and weights.
 *
 * Counts are whole numbers held in doubles. `count` is a multiple of LANES and at most BLOCK.
 */
#ifndef THBM_BINOMIAL_H
#define THBM_BINOMIAL_H

#include "binomial_quantile.h"
#include "binomial_walk.h"
#include "bit_source.h"

enum { MOST_CLASSES = 8 };

INLINE vreal chance_of_rarer(vreal yes, vreal no) {
    return smaller(yes, no) / larger(yes + no, splat(0x1p-1022));
}

/* With both `uniforms` and `scores`, each count's mean chooses its method. Either may be NULL. */
static void invert_binomials(const double *trials, const double *chances, const double *uniforms,
                             const double *scores, double *out, int count, double most_trials) {
    double few_trials[BLOCK];
    for (int i = 0; uniforms && scores && i < count; i += WIDTH) {
        const vreal n = load(trials + i);
        store(few_trials + i, only_if(less(n * load(chances + i), splat(QUANTILE_FROM)), n));
    }
    if (uniforms) walk_binomials(scores ? few_trials : trials, chances, uniforms, out, count, most_trials);
    if (scores) binomial_quantiles(trials, chances, scores, out, count);
}

static void draw_rarer(BitSource *source, const double *trials, const double *yes, const double *no,
                       double *out, int count) {
    double chances[BLOCK], uniforms[BLOCK], scores[BLOCK];
    vreal least_mean = splat(INFINITY), most_mean = splat(0), most_trials = splat(0);
    for (int i = 0; i < count; i += WIDTH) {
        const vreal n = load(trials + i), p = chance_of_rarer(load(yes + i), load(no + i));
        store(chances + i, p);
        least_mean = smaller(least_mean, n * p);
        most_mean = larger(most_mean, n * p);
        most_trials = larger(most_trials, n);
    }
    const int quantiles = any_lane(less(splat(WALK_UP_TO), most_mean));
    const int walks = !quantiles || any_lane(less(least_mean, splat(QUANTILE_FROM)));
    if (walks) fill_uniform(source, uniforms, count);
    if (quantiles) fill_normal(source, scores, count);
    invert_binomials(trials, chances, walks ? uniforms : NULL, quantiles ? scores : NULL, out, count,
                     largest_lane(most_trials));
}

INLINE vreal successes_from(vreal rarer, const double *trials, const double *yes, const double *no) {
    return choose(less(load(no), load(yes)), load(trials) - rarer, rarer);
}

#if THBM_WIDTH >= 4
#include "binomial_first_try.h"

/* Finds the doubtful counts again, a vector at a time, just as draw_rarer would have. */
static void settle_doubts(FirstTry *first, const double *trials, const double *yes, const double *no,
                          const double *of_walks, const double *of_normals, int count) {
    vreal most_trials = splat(0);
    for (int i = 0; first->walks && i < count; i += WIDTH) most_trials = larger(most_trials, load(trials + i));
    for (int done = 0; done < first->doubts; done += WIDTH) {
        /* A walk takes two vectors. The second has no trials. */
        double own_trials[2 * WIDTH] = {0}, chances[2 * WIDTH] = {0}, uniforms[2 * WIDTH] = {0};
        double scores[2 * WIDTH] = {0}, found[2 * WIDTH] = {0};
        int places[WIDTH], radii[WIDTH];
        for (int lane = 0; lane < WIDTH; lane++) {
            places[lane] = first->doubtful[done + lane < first->doubts ? done + lane : done];
            radii[lane] = places[lane] & ~(LANES / 2);
        }
        const vreal n = only_if(less(positions(done), splat(first->doubts)), gather(trials, places));
        store(own_trials, n);
        store(chances, chance_of_rarer(gather(yes, places), gather(no, places)));
        if (first->walks) store(uniforms, gather(of_walks, places));
        if (first->quantiles) {
            double sines[WIDTH];
            turn_to_normals(logarithm(gather(of_normals, radii)), gather(of_normals + LANES / 2, radii),
                            scores, sines);
            for (int lane = 0; lane < WIDTH; lane++)
                if (places[lane] != radii[lane]) scores[lane] = sines[lane];
        }
        invert_binomials(own_trials, chances, first->walks ? uniforms : NULL,
                         first->quantiles ? scores : NULL, found, first->walks ? 2 * WIDTH : WIDTH,
                         largest_lane(most_trials));
        for (int lane = 0; lane < WIDTH && done + lane < first->doubts; lane++)
            first->drawn[places[lane]] = (float)found[lane];
    }
}

/* Returns whether it drew the block. If not, it has used no random numbers. */
static int try_in_singles(BitSource *source, const double *trials, const double *yes, const double *no,
                          double *out, int count) {
    FirstTry first;
    double of_walks[BLOCK], of_normals[BLOCK];
    if (!open_first_try(&first, trials, yes, no, count)) return 0;
    for (int i = count; i < whole_groups(count); i++) of_walks[i] = of_normals[i] = 0.5;
    if (first.walks) {
        fill_uniform(source, of_walks, count);
        walk_in_singles(&first, of_walks, count);
    }
    if (first.quantiles) {
        fill_uniform(source, of_normals, count);
        find_single_quantiles(&first, of_normals, count);
    }
    if (first.doubts) settle_doubts(&first, trials, yes, no, of_walks, of_normals, count);
    for (int i = 0; i < count; i += SINGLES) {
        const vsingle rarer = load_singles(first.drawn + i);
        const int next = i + WIDTH;
        store(out + i, successes_from(low_half(rarer), trials + i, yes + i, no + i));
        store(out + next, successes_from(high_half(rarer), trials + next, yes + next, no + next));
    }
    return 1;
}
#endif

/* Successes in `trials`, with odds `yes` to `no`; none if both are 0. Two weights, because one
 * probability near 1 would have lost its complement. */
static void draw_binomial(BitSource *source, const double *trials, const double *yes,
                          const double *no, double *out, int count) {
#if THBM_WIDTH >= 4
    if (try_in_singles(source, trials, yes, no, out, count)) return;
#endif
    draw_rarer(source, trials, yes, no, out, count);
    for (int i = 0; i < count; i += WIDTH)
        store(out + i, successes_from(load(out + i), trials + i, yes + i, no + i));
}

/* A binomial of 2^200 trials differs from its Poisson limit by under 1e-30, for a mean below 1e30. */
static void draw_poisson(BitSource *source, const double *means, double *out, int count) {
    double trials[BLOCK];
    for (int i = 0; i < BLOCK; i++) trials[i] = 0x1p200;
    draw_binomial(source, trials, means, trials, out, count);
}

/* Splits `trials` among 2 to MOST_CLASSES classes in proportion to their weights. `weights` and `out`
 * hold one row of BLOCK values per class. Where all weights are 0, no class gets anything. */
static void draw_multinomial(BitSource *source, const double *trials, const double *weights,
                             double *out, int classes, int count) {
    double later[MOST_CLASSES - 1][BLOCK];
    double *remaining = out + (classes - 1) * BLOCK;
    for (int i = 0; i < count; i += WIDTH) {
        vreal total = load(weights + (classes - 1) * BLOCK + i);
        for (int c = classes - 2; c >= 0; c--) {
            store(later[c] + i, total);
            total += load(weights + c * BLOCK + i);
        }
        store(remaining + i, only_if(less(splat(0), total), load(trials + i)));
    }
    for (int c = 0; c < classes - 1; c++) {
        double *drawn = out + c * BLOCK;
        draw_binomial(source, remaining, weights + c * BLOCK, later[c], drawn, count);
        for (int i = 0; i < count; i += WIDTH) store(remaining + i, load(remaining + i) - load(drawn + i));
    }
}

#endif
