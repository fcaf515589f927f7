"""A committee's four choices: their time, and how often their intervals hold the truth."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from appraisal import coverage, draws, limits
from scipy.optimize import brentq
from scipy.stats import norm
from timing import best_times, report

import voi

TRIAL = voi.studies.TwoArmNormal("a", 5)
PLAN = {
    "population": 1000,
    "horizon": 10,
    "discount": 0.035,
    "delay": 2,
    "fixed_cost": 200,
    "cost_per_participant": 0.5,
}
TERMS = {"interim_cut": 0.02, "irrecoverable": 500, "reversible": 0.8}
SPEND, CUTS = 4, [0, 0.15]
SIZES = np.arange(1, 600)
# What the trial may say of `a`, at each size: evenly spread quantiles of its posterior mean.
RESULTS = np.outer(np.sqrt(SIZES / (SIZES + 50)), norm.ppf((np.arange(2000) + 0.5) / 2000))


def exact(groups, cut):
    """`groups` has each subgroup's share, and each option's mean and slope in `a`. The priced option is the last."""
    patients = 1000 / 1.035 ** np.arange(10)
    before, after, cost = patients[:2].sum(), patients[2:].sum(), 200 + SIZES
    sunk, saving = TERMS["irrecoverable"], TERMS["interim_cut"] * (1 - cut) * SPEND
    waiting, approved, with_research = 0, [], []
    for share, means, slopes in groups:
        means = np.array(means) - max(means[:-1]) + cut * SPEND * np.eye(len(means))[-1]
        each = means[:, None, None] + np.multiply.outer(slopes, RESULTS)
        informed, rivals = each.max(axis=0).mean(axis=1), each[:-1].max(axis=0)
        own_waiting = share * after * np.maximum(rivals, each[-1] - sunk / 1.035**2 / after).mean(axis=1)
        later = TERMS["reversible"] * informed + (1 - TERMS["reversible"]) * means[-1]
        waiting += own_waiting
        approved.append((share * ((before + after) * means[-1] - sunk), 0))
        with_research.append((share * (before * (means[-1] + saving) - sunk + after * later), own_waiting))

    def where_it_gains(pairs):
        """Approval is for the subgroups that gain by it, or for all if none does."""
        if_so, if_not = np.array(pairs).swapaxes(0, 1)
        return np.where((if_so > if_not) | (if_so <= if_not).all(axis=0), if_so, if_not).sum(axis=0)

    return np.array([(waiting - cost).max(), (where_it_gains(with_research) - cost).max(), where_it_gains(approved)])


def choices(rng, groups, truth):
    x = draws(rng, "ab")
    parts = {}
    for k, (_, means, slopes) in enumerate(groups):
        benefits = pd.DataFrame(means + np.outer(x["a"], slopes), columns=["old", "other", "new"][-len(means) :])
        parts[k] = voi.PSA(net_benefit=benefits.assign(new=benefits["new"] + 0.5 * x["b"]), inputs=x)
    psa = voi.PSA.from_subgroups(parts, [share for share, _, _ in groups]) if len(parts) > 1 else parts[0]
    found = voi.access(psa, TRIAL, option="new", spend=SPEND, cuts=CUTS, **TERMS, **PLAN)
    table, each = found.to_frame(), limits(found)
    for k, choice in enumerate(["only in research", "approve with research", "approve"]):
        yield choice, each[table["choice"] == choice], truth["values"][:, k]
    last = found.turning_points().query("after == 'approve'")[["lower", "cut", "upper"]].to_numpy()[-1:]
    yield "the cut from which approval is best", last, truth["cut"]


def case(*groups):
    def lead(cut):
        return exact(groups, cut)[2] - exact(groups, cut)[1]

    truth = {"values": np.array([exact(groups, cut) for cut in CUTS]), "cut": brentq(lead, 0.1, 0.9, xtol=1e-4)}
    return partial(choices, groups=groups, truth=truth)


CASES = {
    "Two options": [(1, [0, -0.2], [0, 1])],
    "Three options": [(1, [0, -0.1, -0.2], [0, -0.5, 1])],
    "Two subgroups": [(0.4, [0, 0.3], [0, 1]), (0.6, [0, -0.9], [0, 0.7])],
}


def speed():
    psa = voi.examples.rehabilitation(10_000)
    trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    plan = {"wtp": 2e4, "population": 500, "horizon": 10, "delay": 2, "fixed_cost": 1e5, "cost_per_participant": 500}
    access = partial(
        voi.access, psa, trial, option="Group classes", spend="cost_group", cuts=np.arange(10) / 10, **plan
    )
    times = best_times(
        3, design=partial(voi.best_design, psa, trial, **plan), plain=access, sunk=partial(access, irrecoverable=2e5)
    )
    report(f"access at ten cuts ({times['plain']:.2f} s), over best_design", times["plain"] / times["design"])
    report("The same, with an irrecoverable cost", times["sunk"] / times["design"])


if __name__ == "__main__":
    words = sys.argv[1:] or ["speed", *CASES]
    if "speed" in words:
        speed()
    for name in (name for name in CASES if any(word in name for word in words)):
        coverage(name, case(*CASES[name]), 200)
