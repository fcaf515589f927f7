"""Error, as a multiple of the efficiency bound, and coverage of the 95% interval, on problems of many shapes.

Usage: python benchmarks/accuracy.py ROWS REPLICATES [METHOD ...]
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from problems import PROBLEMS, truth

import voi


def score(name, rows, replicates, methods):
    value, spread = truth(PROBLEMS[name])
    cells = {}
    for method in methods:
        draws = (PROBLEMS[name](np.random.default_rng([rows, seed]), rows) for seed in range(replicates))
        try:
            found = pd.concat(voi.evsi(nb, y, method=method).to_frame() for nb, y, _ in draws)
        except voi.InputError:
            cells[method] = (np.nan, np.nan)
            continue
        error = np.sqrt(rows * ((found["estimate"] - value) ** 2).mean()) / spread
        cells[method] = (error, ((found["lower"] <= value) & (value <= found["upper"])).mean())
    return cells


if __name__ == "__main__":
    rows, replicates, methods = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or ["guided"]
    tasks = (delayed(score)(name, rows, replicates, methods) for name in PROBLEMS)
    print("| problem |", " | ".join(methods), "|\n|" + " --- |" * (len(methods) + 1))
    table = []
    for name, cells in zip(PROBLEMS, Parallel(-1, return_as="generator")(tasks), strict=True):
        table.append(list(cells.values()))
        shown = ["refused" if np.isnan(error) else f"{error:.2f} ({cover:.0%})" for error, cover in cells.values()]
        print(f"| {name} |", " | ".join(shown), "|", flush=True)
    print("| **median** |", " | ".join(f"{a:.2f} ({b:.0%})" for a, b in np.nanmedian(table, axis=0)), "|")
