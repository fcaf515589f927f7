"""Error, as a multiple of the efficiency bound, and coverage of the 95% interval, on problems of many shapes.

Usage: python benchmarks/accuracy.py ROWS REPLICATES [--fresh] [METHOD ...]
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from problems import FRESH, PROBLEMS, truth

import voi


def score(problem, rows, replicates, methods):
    value, spread = truth(problem)
    cells = {}
    for method in methods:
        draws = (problem(np.random.default_rng([rows, seed]), rows) for seed in range(replicates))
        try:
            found = pd.concat(voi.evsi(nb, y, method=method).to_frame() for nb, y, _ in draws)
        except voi.InputError:
            cells[method] = (np.nan, np.nan)
            continue
        error = np.sqrt(rows * ((found["estimate"] - value) ** 2).mean()) / spread
        cells[method] = (error, ((found["lower"] <= value) & (value <= found["upper"])).mean())
    return cells


if __name__ == "__main__":
    rows, replicates, methods = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    problems = FRESH if "--fresh" in methods else PROBLEMS
    methods = [method for method in methods if method != "--fresh"] or ["guided"]
    tasks = (delayed(score)(problem, rows, replicates, methods) for problem in problems.values())
    print("| problem |", " | ".join(methods), "|\n|" + " --- |" * (len(methods) + 1))
    table = []
    for name, cells in zip(problems, Parallel(-1, return_as="generator")(tasks), strict=True):
        table.append(list(cells.values()))
        shown = ["refused" if np.isnan(error) else f"{error:.2f} ({cover:.0%})" for error, cover in cells.values()]
        print(f"| {name} |", " | ".join(shown), "|", flush=True)
    print("| **median** |", " | ".join(f"{a:.2f} ({b:.0%})" for a, b in np.nanmedian(table, axis=0)), "|")
