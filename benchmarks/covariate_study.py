"""Prints how far covariates of pure noise move the default estimate, for docs/covariates.md."""

import numpy as np

import thbm
from tests.people import with_noise

STUDIES, POPULATION = 30, 1000


def main():
    print("| covariates | mean change | largest | intervals that cover, without and with |")
    for count in (1, 2, 4, 8):
        rng, changes, covers = np.random.default_rng(100 + count), [], []
        for seed in range(STUDIES):
            frame, names = with_noise(POPULATION, count, rng)
            plain, adjusted = fits = [
                thbm.fit(thbm.read(frame, covariates=own), rng=seed, checks=False)
                for own in (None, names)
            ]
            changes.append(adjusted.population / plain.population - 1)
            covers.append([fit.interval[0] < POPULATION < fit.interval[1] for fit in fits])
        without, with_them = np.sum(covers, axis=0)
        figures = f"{np.mean(changes):+.1%} | {max(changes, key=abs):+.1%}"
        print(f"| {count} | {figures} | {without} and {with_them} |", flush=True)


if __name__ == "__main__":
    main()
