"""Scenarios, subgroups, price and sets of inputs: their time, and how often their intervals hold the truth."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from ranking import model
from scipy.optimize import brentq
from scipy.stats import norm
from timing import best_times, report

import voi

ROWS = 1000
TRIAL = voi.studies.TwoArmNormal("a", 5)  # at n = 50 it learns half of the variance
PLAN = {"population": 1000, "horizon": 10, "fixed_cost": 500, "cost_per_participant": 1}


def value(mean, sd):
    return sd * norm.pdf(mean / sd) - abs(mean) * norm.cdf(-abs(mean) / sd)


def draws(rng, names, rows=ROWS):
    return pd.DataFrame(rng.normal(size=(rows, len(names))), columns=list(names))


def psa(gain, inputs):
    return voi.PSA(net_benefit={"old": 0 * gain, "new": gain}, inputs=inputs)


def limits(result):
    return result.to_frame()[["lower", "estimate", "upper"]].to_numpy()


def scenarios(rng, shared):
    x = draws(rng, "ab")
    y = x[["a"]] if shared else draws(rng, "a", 700)
    joined = voi.PSA.from_scenarios({1: psa(0.5 + x["a"] + 0.6 * x["b"], x), 2: psa(0.7 * y["a"] - 0.4, y)}, [0.6, 0.4])
    yield "EVPI", limits(voi.evpi(joined)), 0.6 * (0.5 + value(0.5, 1.36**0.5)) + 0.4 * value(0.4, 0.7) - 0.14
    ranking = limits(voi.evppi(joined))
    yield "EVPPI of a shared input", ranking[:1], value(0.14, 0.88)
    yield "EVPPI of an input that one lacks", ranking[1:2], value(0.14, 0.36)
    yield "EVPPI of the scenario", ranking[2:], 0.16
    yield "EVSI", limits(voi.evsi(joined, study=TRIAL, n=50)), value(0.14, 0.88 / 2**0.5)


def subgroups(rng, slope):
    x = draws(rng, "ab")
    parts = {1: psa(0.6 + x["a"], x), 2: psa(slope * x["a"] + 0.8 * x["b"] - 0.2, x)}
    joined = voi.PSA.from_subgroups(parts, [0.4, 0.6])
    yield "EVPI", limits(voi.evpi(joined)), 0.4 * value(0.6, 1) + 0.6 * value(0.2, 1)
    yield "EVPPI", limits(voi.evppi(joined, pars="a")), 0.4 * value(0.6, 1) + 0.6 * value(0.2, 0.6)
    half = 0.4 * value(0.6, 0.5**0.5) + 0.6 * value(0.2, 0.6 * 0.5**0.5)
    yield "EVSI", limits(voi.evsi(joined, study=TRIAL, n=50)), half
    yield "stratifying", limits(voi.value_of_stratifying(joined)), 0.12
    tied = voi.PSA.from_subgroups(parts, [0.25, 0.75])
    yield "stratifying, where the pooled options tie", limits(voi.value_of_stratifying(tied)), 0.15


def price(rng):
    def enbs(cut):
        n = np.arange(1, 2000)
        per_person = value(4 * cut - 0.5, np.sqrt(n / (n + 50)))
        return (voi.population_value(1, population=1000, horizon=10) * per_person - 500 - 2 * n).max()

    x = draws(rng, "ab")
    listed = psa(x["a"] - 0.5 - 0.5 * x["b"], x)
    design = voi.best_design(listed, TRIAL, **PLAN)
    table = voi.price_cuts(listed, option="new", spend=(4 + 0.5 * x["b"]), cuts=0.3, design=design)
    best, _, pays = pd.DataFrame(table.attrs["turning_points"])[["lower", "estimate", "upper"]].to_numpy()[:, None]
    yield "EVPI at a cut", table[["evpi_lower", "evpi", "evpi_upper"]].to_numpy(), value(0.7, np.hypot(1, 0.35))
    yield "cut at which it becomes best", best, 0.125
    yield "cut beyond which a trial does not pay", pays, brentq(enbs, 0.125, 1)


def sets(rng, slopes, noise):
    x = draws(rng, list(map(str, range(len(slopes)))))
    found = voi.best_groups(psa(0.2 + x @ slopes + noise * rng.normal(size=ROWS), x), most=4)
    spreads = [np.linalg.norm(slopes[list(map(int, names))]) + 1e-9 for names in found.settings["sets"]]
    yield "each set", limits(found), value(0.2, np.array(spreads))


def implementation(rng):
    for what, means in {
        "one option is clearly best": [0, 1, 0.2],
        "two nearly tie": [0, 0.04, -1],
        "two tie above the one in use": [0, 0.5, 0.5],
        "all three tie": [0, 0, 0],
    }.items():
        benefits, truth = draws(rng, "abc") + means, max(means) - 0.3 * means[1]
        yield what, limits(voi.value_of_implementation(benefits, current={"a": 0.7, "b": 0.3})), truth
    groups = voi.PSA.from_subgroups({k: draws(rng, "abc") + [0, 0.03 * k, 0] for k in range(4)}, [0.25] * 4)
    yield "near ties in four subgroups", limits(voi.value_of_implementation(groups, current="a")), 0.045


CASES = {
    "Scenarios on the same draws": partial(scenarios, shared=True),
    "Scenarios on their own draws": partial(scenarios, shared=False),
    "Subgroups that gain together": partial(subgroups, slope=0.6),
    "Subgroups that gain in opposite rows": partial(subgroups, slope=-0.6),
    "Price": price,
    "Implementation": implementation,
    "Sets, 3 of 60 inputs matter": partial(sets, slopes=np.r_[1, 0.7, 0.5, np.zeros(57)], noise=1.3),
    "Sets, 30 equal inputs": partial(sets, slopes=np.full(30, 0.2), noise=0),
    "Sets, 30 equal inputs and noise": partial(sets, slopes=np.full(30, 0.2), noise=2),
    "Sets, none of 60 matters": partial(sets, slopes=np.zeros(60), noise=3),
}


def coverage(name, case, replicates):
    rows = [
        (what, lower <= exact + 1e-9 and exact <= upper, estimate - exact, (upper - lower) / 3.92)
        for seed in range(replicates)
        for what, found, truth in case(np.random.default_rng(seed))
        for (lower, estimate, upper), exact in zip(found, np.broadcast_to(truth, len(found)), strict=True)
    ]
    for what, own in pd.DataFrame(rows, columns=["what", "held", "error", "se"]).groupby("what", sort=False):
        spread = own["error"].std()
        remark = f"bias {own['error'].mean() / spread:+.2f} and width {own['se'].mean() / spread:.2f}, of the spread"
        report(f"{name}: {what}", own["held"].mean(), remark)


def speed():
    nb, inputs = model(100)
    groups = {k: voi.PSA(net_benefit=nb * (1 + k / 5) - [0, k / 2], inputs=inputs) for k in range(5)}
    five, trial = voi.PSA.from_subgroups(groups, [0.2] * 5), voi.studies.NormalMean("x1", 5)
    work = {"ranking": voi.evppi, "sweep": partial(voi.evsi, study=trial, n=[10, 30, 100, 300, 1000])}
    times = best_times(
        5,
        sets=partial(voi.best_groups, groups[2]),
        **{f"{name} of five": partial(call, five) for name, call in work.items()},
        **{name: partial(call, groups[2]) for name, call in work.items()},
    )
    report(f"best_groups on 100 inputs ({times['sets']:.2f} s), over the ranking", times["sets"] / times["ranking"])
    for name in work:
        report(f"A {name} for five subgroups, over that for the middle one", times[f"{name} of five"] / times[name])


def joining():
    rng = np.random.default_rng(0)
    x = draws(rng, "abcdefghij")

    def model(k, own, groups):
        inputs = x.join(draws(rng, [f"{name} {k}" for name in own]))
        each = {group: psa(x["a"] + k * x["b"] + group, inputs) for group in range(groups)}
        return voi.PSA.from_subgroups(each, np.full(groups, 1 / groups)) if groups > 1 else each[0]

    for name, own, groups in (
        ("with the same inputs", (), 1),
        ("with two inputs of their own", ("shape", "scale"), 1),
        ("with those and two subgroups", ("shape", "scale"), 2),
    ):
        models = [(k, model(k, own, groups)) for k in range(30)]
        few, many = (partial(voi.PSA.from_scenarios, dict(models[:k]), np.full(k, 1 / k)) for k in (3, 30))
        times = best_times(5, few=few, many=many)
        report(f"Joining 30 scenarios {name} ({times['many']:.2f} s), over 3", times["many"] / times["few"])


if __name__ == "__main__":
    words = sys.argv[1:] or ["speed", "joining", *CASES]
    if "joining" in words:
        joining()
    if "speed" in words:
        speed()
    for name in (name for name in CASES if any(word in name for word in words)):
        coverage(name, CASES[name], 100)
