"""Ranking the inputs of a PSA against a loop over mgcv. Needs R."""

import numpy as np
import pandas as pd
from timing import best_times, mgcv, report

import voi

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(10_000, 100))).add_prefix("x")
    for count, options in ((100, 2), (100, 4), (48, 2), (48, 4)):
        inputs = table.iloc[:, :count]
        gains = inputs.iloc[:, :10] @ rng.normal(size=(10, options - 1)) + np.exp(inputs[["x0"]].to_numpy())
        nb = np.c_[np.zeros(len(inputs)), gains + rng.normal(size=gains.shape)]
        ours = best_times(3, voi=lambda: voi.evppi(nb, inputs))["voi"]  # noqa: B023
        formulas = [f'y{j} ~ te({name}, bs = "cr")' for name in inputs for j in range(1, options)]
        theirs = mgcv(inputs.join(pd.DataFrame(nb).add_prefix("y")), formulas)[0]
        report(
            f"Ranking {count} inputs, {options} options ({ours:.2f} s): times faster than mgcv", theirs / ours, ">= 5"
        )
