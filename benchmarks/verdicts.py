"""How often `best_design` gives each verdict where the truth is known, and whether the rows that it asks for tell."""

import warnings

import numpy as np
import pandas as pd
from scipy.stats import norm

import voi

ROWS, REPLICATES, AGAIN = 1000, 200, 20
SIZES = np.arange(1, 50_000)
PLAN = {"horizon": 10, "discount": 0, "fixed_cost": 5e5, "cost_per_participant": 1000}
# The mean gain, one person's standard deviation (None for a trial of an idle input), and the people a year.
CASES = {
    "An input that the model never reads": (0, None, 20_000),
    "A trial that loses a little": (500, 5000, 480),
    "A trial that gains a little": (500, 5000, 600),
    "A trial that clearly pays": (500, 5000, 2000),
    "Only a large trial pays": (1500, 30_000, 110_000),
}


def truth(mean, sd, population):
    spread = 1e6 / np.sqrt(1e6 + 2 * sd**2 / SIZES) if sd else 1e-9
    value = spread * norm.pdf(mean / spread) - mean * norm.cdf(-mean / spread)
    return (10 * population * value - 5e5 - 2000 * SIZES).max()


def best(mean, sd, population, rows, seed):
    """Half of the variance in net benefit is from an input that is not in the table."""
    rng = np.random.default_rng([rows, seed])
    inputs = pd.DataFrame({"gain": rng.normal(mean, 1000, rows), "idle": rng.normal(0, 1000, rows)})
    outputs = {"old": np.zeros(rows), "new": inputs["gain"] + rng.normal(0, 1000, rows)}
    trial = voi.studies.TwoArmNormal("gain" if sd else "idle", sd or 5000)
    return voi.best_design(outputs, trial, inputs=inputs, population=population, rng=seed, **PLAN).best().iloc[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name, case in CASES.items():
        found = pd.DataFrame([best(*case, ROWS, seed) for seed in range(REPLICATES)])
        shares = ", ".join(f"{what} {share:.1%}" for what, share in found["decision"].value_counts(True).items())
        asked = found["rows_needed"].dropna()
        again = [best(*case, int(rows), k)["decision"] for k, rows in enumerate(asked[:AGAIN])]
        told = (
            f"; asks for {asked.median():,.0f} rows, and {len(again) - again.count('cannot tell')} of {len(again)} tell"
        )
        print(f"{name}, ENBS {truth(*case):,.0f}: {shares}{told * bool(again)}", flush=True)
