"""What adjustment buys, and whether intervals hold on weak inputs and on rows that are not independent.

Usage: python benchmarks/dependence.py [REPLICATES]
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.stats import norm

import voi

SLOPES = np.array([1.0, 0.1, 0.0, 1.5, 1.0, 0.7, 0.5, 0.5])  # a strong input, a weak one, an idle one and the others
MEAN = 0.15
FAINT = 0.07
LINKED = {  # the inputs that are faintly correlated with the strong one
    f"1,000 rows; the strong input has a correlation of {FAINT} with another": [3],
    "the same, with five others": [3, 4, 5, 6, 7],
}


def chain(rng, rows, stay):
    return lfilter([0.7], [1, -np.sqrt(0.51)], rng.normal(size=(rows + 50, 8)), axis=0)[50:][
        np.cumsum(rng.random(rows) > stay) - 1
    ]


def weighted(rng):
    inputs = 1.2 * rng.normal(size=(2000, 8)) + 0.1
    return inputs, np.prod(norm.pdf(inputs) / norm.pdf(inputs, 0.1, 1.2), axis=1)


def calibrated(rng):
    inputs = rng.normal(size=(3000, 8))
    inputs[:, :4] = inputs[rng.integers(600, size=3000), :4]
    return inputs


def faintly_linked(others, rng):
    inputs = rng.normal(size=(1000, 8))
    inputs[:, others] = FAINT * inputs[:, [0]] + np.sqrt(1 - FAINT**2) * inputs[:, others]
    return inputs


SAMPLES = {
    "1,000 independent rows": lambda rng: rng.normal(size=(1000, 8)),
    "3,000 rows resampled from 600": lambda rng: rng.normal(size=(600, 8))[rng.integers(600, size=3000)],
    "half of the inputs so resampled": calibrated,
    "a chain of 5,000": lambda rng: chain(rng, 5000, 0),
    "a Metropolis chain of 10,000": lambda rng: chain(rng, 10_000, 0.7),
    "2,000 weighted rows": weighted,
    **{name: partial(faintly_linked, others) for name, others in LINKED.items()},
}


METHODS = {"default": voi.Guided(), "vouched": voi.Guided(independent=True), "plain": voi.Guided(adjust=False)}


def replicate(name, seed):
    drawn = SAMPLES[name](np.random.default_rng(seed))
    inputs, weights = drawn if isinstance(drawn, tuple) else (drawn, None)
    psa = voi.PSA(net_benefit=np.outer(MEAN + inputs @ SLOPES, [0, 1]), inputs=inputs, weights=weights)
    found = {key: voi.evppi(psa, pars=[[0], [1], [2]], method=method).to_frame() for key, method in METHODS.items()}
    return pd.concat(found, names=["method", "input"])


if __name__ == "__main__":
    print("| Sample | Strong | Weak | Idle | Error | Width | Strong, vouched | Width, vouched |\n" + "| --- " * 8 + "|")
    for name in SAMPLES:
        through_others = FAINT * SLOPES[LINKED.get(name, [])].sum()
        spread = np.maximum(SLOPES[:3] + [through_others, 0, 0], 1e-9)
        truth = spread * norm.pdf(MEAN / spread) - MEAN * norm.sf(MEAN / spread)
        runs = pd.concat(Parallel(-1)(delayed(replicate)(name, seed) for seed in range(int([*sys.argv, 200][1]))))
        exact = truth[runs.index.get_level_values("input")]
        cover = ((runs["lower"] <= exact) & (exact <= runs["upper"])).groupby(level=[0, 1]).mean()
        error = np.sqrt(((runs["estimate"] - exact) ** 2).groupby(level=[0, 1]).mean())[:, 0]
        width = (runs["upper"] - runs["lower"]).groupby(level=[0, 1]).mean()[:, 0]
        error, width = error / error["plain"], width / width["plain"]
        default = [
            *(f"{share:.0%}" for share in cover["default"]),
            f"{error['default']:.2f}",
            f"{width['default']:.2f}",
        ]
        print("|", " | ".join([name, *default, f"{cover['vouched', 0]:.0%}", f"{width['vouched']:.2f}"]), "|")
