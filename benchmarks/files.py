"""Loading a large CSV against pandas, and ranking 100 inputs against a loop over mgcv. Needs R."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_times, mgcv, report

import voi

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(100_000, 100))).add_prefix("x")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "psa.csv")
        table.to_csv(path, index=False)
        found = best_times(9, voi=lambda: voi.read_table(path), pandas=lambda: pd.read_csv(path))
    report(
        f"100,000 by 100 CSV ({found['voi']:.2f} s): time over pandas.read_csv's",
        found["voi"] / found["pandas"],
        "<= 1.5",
    )

    inputs = table[:10_000]
    for options in (2, 4):
        gains = inputs.iloc[:, :10] @ rng.normal(size=(10, options - 1)) + np.exp(inputs[["x0"]].to_numpy())
        nb = np.c_[np.zeros(len(inputs)), gains + rng.normal(size=gains.shape)]
        ours = best_times(3, voi=lambda: voi.evppi(nb, inputs))["voi"]  # noqa: B023
        formulas = [f'y{j} ~ te({name}, bs = "cr")' for name in inputs for j in range(1, options)]
        theirs = mgcv(inputs.join(pd.DataFrame(nb).add_prefix("y")), formulas)[0]
        report(f"Ranking 100 inputs, {options} options ({ours:.2f} s): times faster than mgcv", theirs / ours, ">= 5")
