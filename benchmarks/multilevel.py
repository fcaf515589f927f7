"""Multilevel Monte Carlo beside the eight reference values of the dressing trial, whose standard error is near 0.05."""

import numpy as np

import voi

if __name__ == "__main__":
    print("| trial | n | reference | estimate | standard error | difference over joint error |\n|" + " --- |" * 6)
    for trial, smallest in (("EvSvG", 250), ("EvSvGvA", 200)):
        for n in (smallest, 500, 1000, 2000):
            problem = voi.examples.Dressing(trial, n)
            row = voi.multilevel_mc(problem.outer, problem.inner, se=0.1, budget=10**9, rng=n).to_frame().iloc[0]
            z = (row["estimate"] - problem.evsi) / np.hypot(row["se"], 0.05)
            print(f"| {trial} | {n} | {problem.evsi} | {row['estimate']:.2f} | {row['se']:.2f} | {z:.1f} |", flush=True)
