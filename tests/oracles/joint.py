"""The joint model's log-linear half in NumPy: a twin, and a baseline for speed.

It follows docs/joint.md word for word, with dense matrices and no code in common with the kernels.
Each effect on all the lists has an axis of its own, and the spreads are weighed by Laplace's rule.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from tests.oracles.shrinkage import SPREADS, design, prior

GUESSES = np.array([0.2, 0.35, 0.3, 0.15])


def walk(years):
    levels, own = np.unique(years, return_inverse=True)
    count, times = min(9, len(levels) - 1), (levels - levels[0]) / (levels[-1] - levels[0])
    basis = np.array([np.clip(times * count - m, 0, 1) for m in range(count)]).T
    basis -= basis.mean(axis=0)
    return basis[own] / np.sqrt((basis**2).sum(axis=1).mean())


class JointTwin:
    """`columns` has each stratum's level, from 0, in each column that is a grouping.

    `absent` marks each stratum's lists that did not operate. `years` has each stratum's place in an
    ordered column: the last of the columns, or else the strata themselves.
    """

    def __init__(self, counts, columns=(), absent=None, weights=1, years=None):
        self.counts, self.lists = np.array(counts, float), len(counts[0]).bit_length()
        self.cells, self.sizes = design(self.lists)
        self.weights, on = np.reshape(weights, (-1, 1)), self.cells[:, : self.lists]
        absent = np.zeros((len(counts), self.lists)) if absent is None else np.array(absent)
        # By stratum: whether each of the model's cells is recorded as each cell of the table.
        self.seen_as = np.array([((on * (1 - own))[:, None] == on).all(axis=2) for own in absent])
        terms, varying = sum(self.sizes), self.sizes[: 3 if self.lists <= 5 else 2]
        on_all_lists = np.arange(terms) < self.lists
        block = np.column_stack([on_all_lists, np.eye(terms)[:, : sum(varying)]])
        kinds = np.repeat(range(1 + len(varying)), [1, *varying])
        groupings = [*columns, range(len(counts))]
        self.members = [np.eye(max(levels) + 1)[list(levels)] for levels in groupings]
        halved = [1] * len(columns) + [0.5 if columns or years is not None else 1]
        self.levels = list(self.members)
        if years is not None:
            self.members.insert(0, walk(np.array(years, float)))
            halved[max(len(columns) - 1, 0)] = 0.5
            halved.insert(0, 1)
        # For each stratum, the matrix from all coefficients to its own terms.
        self.to_terms = np.array(
            [
                np.hstack([np.eye(terms), *(np.kron(of[stratum], block) for of in self.members)])
                for stratum in range(len(counts))
            ]
        )
        self.scale_of = np.concatenate(
            [np.tile(4 * at + kinds, of.shape[1]) for at, of in enumerate(self.members)]
        )
        self.guesses = np.outer(halved, GUESSES).ravel()

    def prior(self, scales, spread):
        mean, covariance = prior(self.lists, self.sizes, spread)
        variances = scales[self.scale_of] ** 2
        return np.append(mean, 0 * variances), block_diag(covariance, np.diag(variances))

    def log_means(self, points):
        """By point, stratum and cell."""
        flat = points @ self.to_terms.reshape(-1, points.shape[1]).T
        return flat.reshape(len(points), len(self.counts), -1) @ self.cells.T

    def shares(self, points):
        """Of the people seen: in each of the model's cells, and in each of the table's."""
        unseen = np.where(self.seen_as.any(axis=2), 0, -np.inf)
        of_model = softmax(self.log_means(points) + unseen, axis=2)
        return of_model, np.maximum(np.einsum("psh,shg->psg", of_model, self.seen_as), 1e-300)

    def density(self, points, mean, precision):
        """With its gradient."""
        (of_model, of_table), pull = self.shares(points), (mean - points) @ precision
        counts = self.weights * self.counts
        ratios = np.einsum("psg,shg->psh", counts / of_table, self.seen_as)
        residuals = of_model * (ratios - counts.sum(axis=1, keepdims=True))
        slopes = (residuals @ self.cells).reshape(len(points), -1)
        value = (counts * np.log(of_table)).sum(axis=(1, 2)) + (pull * (points - mean)).sum(1) / 2
        return value, slopes @ self.to_terms.reshape(-1, len(mean)) + pull

    def mode(self, mean, precision):
        """With the expected information there."""
        point = 0 * mean
        while True:
            hessian = precision.copy()
            (of_model,), (of_table,) = self.shares(point[None])
            for at, people in enumerate((self.weights * self.counts).sum(axis=1)):
                given = (self.seen_as[at].T * of_model[at] / of_table[at][:, None]) @ self.cells
                centred = (given - of_model[at] @ self.cells) @ self.to_terms[at]
                hessian += people * (centred.T * of_table[at]) @ centred
            step = np.linalg.solve(hessian, self.density(point[None], mean, precision)[1][0])
            if np.abs(step).max() < 1e-6:
                return point, hessian
            point += step / max(np.abs(step).max(), 1)

    def scales(self):
        """Four to a grouping."""
        scales, terms = self.guesses, sum(self.sizes)
        while True:
            mean, covariance = self.prior(scales, 0.6)
            mode, hessian = self.mode(mean, np.linalg.inv(covariance))
            determined = 1 - np.diag(np.linalg.inv(hessian))[terms:] / scales[self.scale_of] ** 2
            squares, freedom = (
                np.bincount(self.scale_of, values, len(scales))
                for values in (mode[terms:] ** 2, determined)
            )
            before, scales = scales, np.sqrt((2 * self.guesses**2 + squares) / (2 + freedom))
            if np.abs(scales / before - 1).max() < 0.01:
                return scales

    def coefficients(self, scales, spread, chains, kept, rng):
        """Draws by Hamiltonian moves that solve the normal part exactly, and the log evidence."""
        mean, covariance = self.prior(scales, spread)
        precision = np.linalg.inv(covariance)
        mode, hessian = self.mode(mean, precision)
        root = np.linalg.inv(np.linalg.cholesky(hessian))

        def at(scores):
            value, gradient = self.density(mode + scores @ root, mean, precision)
            return value, gradient @ root.T + scores

        # The real part is the scores and the imaginary part the momentum, so a drift is a turn.
        scores, draws = np.zeros((chains, len(mode))), []
        level = height = at(scores)[0]
        for _ in range(10 + kept):
            state = start = scores + 1j * rng.normal(size=scores.shape)
            for _ in range(4):
                state = state * np.exp(-0.175j)
                state = (state + 0.35j * at(state.real)[1]) * np.exp(-0.175j)
            reached = at(state.real)[0]
            gain = reached - level + (start.imag**2 - state.imag**2).sum(axis=1) / 2
            accepted = np.log(rng.random(chains)) < gain
            scores = np.where(accepted[:, None], state.real, scores)
            level = np.where(accepted, reached, level)
            draws.append(mode + scores @ root)
        evidence = height[0] + np.log(np.diag(root)).sum() - np.linalg.slogdet(covariance)[1] / 2
        return np.concatenate(draws[10:]), evidence

    def mean_unseen(self, points, rng, common_sd=0.3, level_sd=0.2):
        strays = rng.normal(0, common_sd, (len(points), 1)) + sum(
            rng.normal(0, level_sd, (len(points), of.shape[1])) @ of.T for of in self.levels
        )
        seen = rng.gamma(self.counts.sum(axis=1), size=strays.shape)
        means, is_seen = np.exp(self.log_means(points)), self.seen_as.any(axis=2)
        odds = (1 + (means * ~is_seen).sum(axis=2)) / (means * is_seen).sum(axis=2)
        return seen * odds * np.exp(strays)

    def sizes_drawn(self, draws, rng, chains=256):
        """N by draw and stratum."""
        scales, kept = self.scales(), -(-draws // chains)
        runs = [self.coefficients(scales, spread, chains, kept, rng) for spread in SPREADS]
        chosen = rng.choice(len(runs), draws, p=softmax([evidence for _, evidence in runs]))
        points = np.array([points for points, _ in runs])[chosen, np.arange(draws)]
        return self.counts.sum(axis=1) + rng.poisson(self.mean_unseen(points, rng))


class UnitsTwin(JointTwin):
    """With covariates. Each row of `counts` is a unit, and the other arguments are by unit too.

    `covariates` has each one's levels from 0, and whether it is a walk.
    """

    def __init__(self, counts, strata, covariates, columns=(), absent=None, weights=1):
        super().__init__(counts, (), absent, weights)
        terms, effects = sum(self.sizes), len(self.scale_of) // len(counts)
        block, kinds = self.to_terms[0][:, terms : terms + effects], self.scale_of[:effects]
        share, groupings = 1 / np.sqrt(len(covariates)), [*columns, strata] * bool(max(strata))
        of_strata = [np.eye(max(levels) + 1)[levels] for levels in groupings]
        of_covariates = [
            walk(levels) if is_walk else np.eye(max(levels) + 1)[levels]
            for levels, is_walk in covariates
        ]
        self.members = of_covariates + of_strata
        self.levels = of_strata + [
            share * of
            for of, (_, is_walk) in zip(of_covariates, covariates, strict=True)
            if not is_walk
        ]
        self.to_terms = np.array(
            [
                np.hstack([np.eye(terms), *(np.kron(of[unit], block) for of in self.members)])
                for unit in range(len(counts))
            ]
        )
        self.scale_of = np.concatenate(
            [np.tile(4 * at + kinds, of.shape[1]) for at, of in enumerate(self.members)]
        )
        of_own = [0.5 if columns else 1] * bool(of_strata)
        self.guesses = np.outer([share] * len(covariates) + [1] * len(columns) + of_own, GUESSES)
        self.guesses = self.guesses.ravel()
