"""Prints Table 3 of Bhuyan and Chatterjee (arXiv:2208.11992) beside our figures."""

import thbm

PUBLISHED = {
    "wtc": {
        "mcem": "13,919 (13,733 to 14,112)",
        "sc": "11,977 (11,203 to 12,718)",
        "qsm": "11,906 (11,266 to 12,571)",
        "pqsm": "14,698 (13,015 to 16,092)",
        "llm": "12,124 (10,812 to 12,397)",
        "mtb": "8,974 (8,973 to 9,197)",
    },
    "als_deployed": {
        "mcem": "53 (42 to 86)",
        "sc": "44 (36 to 52)",
        "qsm": "43 (38 to 79)",
        "pqsm": "45 (none)",
        "llm": "45 (36 to 70)",
        "mtb": "40 (40 to 88)",
    },
}

print("The paper's estimates and ours, with 95% intervals. Its THBM is our method mcem.")
for name, published in PUBLISHED.items():
    print(f"\n{name:14}{'the paper':28}ours")
    for method, ours in thbm.compare(thbm.datasets.load(name), list(published), rng=1).items():
        low, high = ours.interval
        figures = f"{ours.population:,.0f} ({low:,.0f} to {high:,.0f})"
        print(f"  {method:12}{published[method]:28}{figures:28}{ours.status}")
print("\nThe published algorithm depends on its start. docs/paper.md explains each difference.")
