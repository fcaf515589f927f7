"""Ranking the inputs of a PSA against a loop over mgcv, a whole report, and the search for sets. Needs R."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from timing import best_times, mgcv, report

import voi


def model(count, options=2, rows=10_000):
    """Ten inputs matter, one of them along a steep curve."""
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.normal(size=(rows, count))).add_prefix("x")
    gains = inputs.iloc[:, :10] @ rng.normal(size=(10, options - 1)) + np.exp(inputs[["x0"]].to_numpy())
    return np.c_[np.zeros(rows), gains + rng.normal(size=gains.shape)], inputs


def complications(count, options=2, rows=10_000, on_logs=False):
    """Every input matters a little. Each complication has a risk, a relative risk, a cost and a loss of QALYs.

    `on_logs` gives the first two as a logit and a log, so that they act along curves.
    """
    rng, inputs, saved = np.random.default_rng(0), {}, np.zeros((rows, options - 1))
    for k in range(count // 4):
        logit, log_ratio = rng.normal(-2.2, 0.4, rows), rng.normal(-0.25, 0.45 / (1 + k / 4), rows)
        risk, ratio, cost, loss = expit(logit), np.exp(log_ratio), rng.gamma(3, 2000, rows), rng.beta(4, 12, rows)
        given = (logit, log_ratio) if on_logs else (risk, ratio)
        inputs |= dict(
            zip((f"{name}{k}" for name in ("risk", "ratio", "cost", "loss")), (*given, cost, loss), strict=True)
        )
        saved += np.outer(risk * (1 - ratio) * (cost + 20_000 * loss), rng.uniform(0.5, 1.5, options - 1))
    return np.c_[np.zeros(rows), saved - 0.95 * saved.mean(axis=0)], pd.DataFrame(inputs)


def rounded(count):
    """As a file that was saved with four digits has them, and so with ties."""
    nb, inputs = complications(count)
    return nb, inputs.map(lambda value: float(f"{value:.4g}"))


RANKED = {
    "48 inputs of which 10 matter, 2 options": partial(model, 48),
    "48 inputs of which 10 matter, 4 options": partial(model, 48, 4),
    "500 inputs of which 10 matter, 2 options": partial(model, 500),
    "48 inputs that all matter, 2 options": partial(complications, 48),
    "48 inputs that all matter, 4 options": partial(complications, 48, 4),
    "48 that all matter, half along curves": partial(complications, 48, on_logs=True),
    "48 that all matter, rounded to four digits": partial(rounded, 48),
}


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
    for name, make in RANKED.items():
        nb, inputs = make()
        ours = best_times(9, voi=partial(voi.evppi, nb, inputs))["voi"]
        formulas = [f'y{j} ~ te({one}, bs = "cr")' for one in inputs for j in range(1, nb.shape[1])]
        theirs = mgcv(inputs.join(pd.DataFrame(nb).add_prefix("y")), formulas)[0]
        report(f"{name} ({ours:.2f} s): times faster than mgcv", theirs / ours)

    times = best_times(3, **{str(count): partial(voi.evppi, *model(count, rows=5000)) for count in (500, 2000)})
    report("At 5,000 rows, time for 2,000 inputs over time for 500", times["2000"] / times["500"])

    psa = voi.examples.rehabilitation()
    with tempfile.TemporaryDirectory() as folder:
        write = partial(voi.report, psa, Path(folder, "report.html"), wtp=20_000)
        times = best_times(5, whole=write, no_gam=partial(write, gam=False), ranking=partial(voi.evppi, psa, wtp=2e4))
    report(f"A report on the example ({times['whole']:.2f} s), over its ranking", times["whole"] / times["ranking"])
    report("  the share that goes on the comparison with mgcv", 1 - times["no_gam"] / times["whole"])
