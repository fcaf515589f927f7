"""Ranking the inputs of a PSA against a loop over mgcv, a whole report, and the search for sets. Needs R."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_times, mgcv, report

import voi


def model(count, options=2, rows=10_000):
    """Ten inputs matter, one of them along a steep curve."""
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.normal(size=(rows, count))).add_prefix("x")
    gains = inputs.iloc[:, :10] @ rng.normal(size=(10, options - 1)) + np.exp(inputs[["x0"]].to_numpy())
    return np.c_[np.zeros(rows), gains + rng.normal(size=gains.shape)], inputs


def scenarios(count, spread):
    """Models of 1,000 rows on the same draws. Each has its own mean, and with a `spread` its own ten slopes."""
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.normal(size=(1000, 10))).add_prefix("x")
    models = {}
    for k, lead in enumerate(np.linspace(-2, 2, count)):
        gain = lead + inputs @ rng.normal(np.linspace(1, 0.2, 10), spread)
        models[k] = voi.PSA(net_benefit={"old": 0 * gain, "new": gain}, inputs=inputs)
    return voi.PSA.from_scenarios(models, np.full(count, 1 / count))


def sets_by_scenarios():
    for spread, what in ((0, "means"), (1, "means and every slope")):
        times = best_times(3, **{str(count): partial(voi.best_groups, scenarios(count, spread)) for count in (3, 30)})
        report(f"best_groups for 30 scenarios over that for 3, if they differ in {what}", times["30"] / times["3"])


if __name__ == "__main__":
    sets_by_scenarios()
    for count, options in ((48, 2), (48, 4), (500, 2)):
        nb, inputs = model(count, options)
        ours = best_times(9, voi=partial(voi.evppi, nb, inputs))["voi"]
        formulas = [f'y{j} ~ te({name}, bs = "cr")' for name in inputs for j in range(1, options)]
        theirs = mgcv(inputs.join(pd.DataFrame(nb).add_prefix("y")), formulas)[0]
        report(f"Ranking {count} inputs, {options} options ({ours:.2f} s): times faster than mgcv", theirs / ours)

    times = best_times(3, **{str(count): partial(voi.evppi, *model(count, rows=5000)) for count in (500, 2000)})
    report("At 5,000 rows, time for 2,000 inputs over time for 500", times["2000"] / times["500"])

    psa = voi.examples.rehabilitation()
    with tempfile.TemporaryDirectory() as folder:
        write = partial(voi.report, psa, Path(folder, "report.html"), wtp=20_000)
        times = best_times(5, whole=write, no_gam=partial(write, gam=False), ranking=partial(voi.evppi, psa, wtp=2e4))
    report(f"A report on the example ({times['whole']:.2f} s), over its ranking", times["whole"] / times["ranking"])
    report("  the share that goes on the comparison with mgcv", 1 - times["no_gam"] / times["whole"])
