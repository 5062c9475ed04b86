"""How totals over strata do where the truth is known: python -m benchmarks.strata_study

It prints the tables in docs/strata.md, in about four minutes of processor time.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

import thbm

POPULATION = 10_000
RUNS_BY_STRATA = {5: 40, 20: 20, 100: 20}
IMPUTED_RUNS = 20
# Each stratum's size, and its chance of being on each list.
AGE_AND_SEX = {
    ("f", "young"): (1500, [0.35, 0.30, 0.45]),
    ("f", "old"): (1000, [0.45, 0.40, 0.30]),
    ("m", "young"): (5000, [0.50, 0.45, 0.55]),
    ("m", "old"): (2500, [0.40, 0.50, 0.35]),
}
# The chance that age is unknown, by cell. The third list seldom records it.
AGE_UNKNOWN = np.array([0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.6])
# A flat series. The second list stops after June, the third starts in September, and the fourth in
# August, so July has one list.
MONTHLY, SERIES_RUNS, ONE_LIST = 400, 40, 6
LOG_ODDS = np.array([-0.8, -0.6, -0.4, -1.1])
OPERATING = [[True, month < 6, month >= 8, month >= 7] for month in range(12)]


class Score(NamedTuple):
    covered: int
    runs: int
    bias: float
    width: float

    def __str__(self):
        return f"{self.covered} of {self.runs} | {self.bias:+.1%} | {self.width:.2f}"


def score(totals, truth=POPULATION):
    low, high = np.transpose([total.interval for total in totals])
    covered = np.count_nonzero((low <= truth) & (high >= truth))
    bias = np.mean([total.population for total in totals]) / truth - 1
    return Score(covered, len(totals), bias, np.mean(high - low) / truth)


def split_totals(method, strata, runs):
    totals = []
    for run in range(runs):
        counts = thbm.simulate("P1", population=POPULATION // strata, tables=strata, rng=run)
        tables = dict(enumerate(map(thbm.Table.from_counts, counts)))
        totals.append(thbm.fit_strata(tables, method, rng=run, checks=False, all_draws=False).total)
    return totals


def with_unknown_ages(run):
    """The complete tables, and the same people with some of their ages lost."""
    rng, complete, seen = np.random.default_rng(run), {}, {}
    for (sex, age), (size, capture) in AGE_AND_SEX.items():
        scenario = thbm.Scenario("own", alpha=[0.1, 0.05, 0.05, 0.05], capture=capture)
        (complete[sex, age],) = thbm.simulate(scenario, population=size, tables=1, rng=rng)
        lost = rng.binomial(complete[sex, age], AGE_UNKNOWN)
        seen[sex, age] = complete[sex, age] - lost
        seen[sex, None] = seen.get((sex, None), 0) + lost
    return [
        {key: thbm.Table.from_counts(counts) for key, counts in each.items()}
        for each in (complete, seen)
    ]


def unknown_age_totals(method, runs, imputations=20):
    totals = {"complete": [], "imputed": [], "left out": []}
    for run in range(runs):
        complete, seen = with_unknown_ages(run)
        known = {key: table for key, table in seen.items() if None not in key}
        for own, tables in zip(totals.values(), (complete, seen, known), strict=True):
            strata = thbm.fit_strata(tables, method, imputations=imputations, rng=run, threads=1)
            own.append(strata.total)
    return totals


def series_with_absent_lists(run):
    """Twelve months of 400 people each, who differ in how easily they are listed."""
    rng, tables = np.random.default_rng(run), {}
    for month, operating in enumerate(OPERATING, 1):
        log_odds = rng.normal(0, 0.8, (MONTHLY, 1)) + LOG_ODDS
        on = (rng.logistic(size=log_odds.shape) < log_odds) & operating
        cells = Counter("".join(map(str, person)) for person in on.astype(int) if person.any())
        tables[f"2020-{month:02}"] = thbm.Table.from_counts(cells)
    return tables


def print_absent_lists(method):
    totals, alone, trends = [], [], []
    for run in range(SERIES_RUNS):
        strata = thbm.fit_strata(series_with_absent_lists(run), method, rng=run, checks=False)
        months = list(strata.values())
        totals.append(strata.total)
        alone.append(months[ONE_LIST])
        trends.append(sum(e.population for e in months[6:]) / sum(e.population for e in months[:6]))
    of_total, of_month = score(totals, 12 * MONTHLY), score(alone, MONTHLY)
    print(f"| {method} | {of_total} | {of_month} | {np.mean(trends):.2f} |")


def main():
    print("| strata | method | covered | bias | width |")
    for strata, runs in RUNS_BY_STRATA.items():
        for method in ("joint", "ensemble", "posterior"):
            print(f"| {strata} | `{method}` | {score(split_totals(method, strata, runs))} |")
    print("\n| method | total covered | bias | width | July covered | bias | width | trend |")
    print_absent_lists("joint")
    print("\n| ages | covered | bias | width | largest gap | everyone counted |")
    totals = unknown_age_totals("joint", IMPUTED_RUNS)
    for name, own in totals.items():
        pairs = list(zip(own, totals["complete"], strict=True))
        gap = max(abs(total.population / complete.population - 1) for total, complete in pairs)
        counted = sum(total.observed == complete.observed for total, complete in pairs)
        print(f"| {name} | {score(own)} | {gap:.1%} | {counted} of {len(own)} |")


if __name__ == "__main__":
    main()
