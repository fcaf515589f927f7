"""What each heuristic of the guided method buys: switch it off, and compare the error on the same samples.

The error is the root mean squared difference from someone who knows the best rule, over the efficiency bound.
Usage: python benchmarks/ablation.py [ROWS [REPLICATES]]
"""

import sys
import time
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from problems import PROBLEMS

import voi
from voi._estimators.rules import corrections


def nothing(*_, **__):
    return []


def only(which):
    return lambda outputs, fit: tuple(np.array(corrections(outputs, fit)) * np.eye(2)[which][:, None])


WITHOUT = {
    "optimism correction": ("guided.corrections", only(1)),
    "regret correction": ("guided.corrections", only(0)),
    "optimism of edges": ("guided.EDGE_OPTIMISM", 0),
    "sparse grid": ("guided.lack_of_fit", lambda *_: None),
    "precision weights": ("pilot.fit.precision_weights", lambda *_: None),
    "edges": ("pilot.fit.with_edges", lambda model, *_: (model, False)),
    "single indexes": ("pilot.grow.indexes", nothing),
    "refining a direction": ("pilot.index.refine", lambda direction, *_: direction),
    "steps": ("pilot.search.step_price", lambda *_: np.inf),
    "extensions": ("pilot.search.ScoreTests.extensions", nothing),
    "high-order products": ("pilot.search.ScoreTests.high_orders", nothing),
    "pooled terms": ("pilot.search.ScoreTests.pooled", nothing),
    "waiting a round": ("pilot.model.RIVAL", 1e-9),
}


@patch(
    "voi._estimators.guided.may_suit", lambda _: False
)  # that shortcut would go round the parts that are switched off
def errors(problem, rows, replicates):
    found = {}
    voi.evsi(*PROBLEMS[problem](np.random.default_rng(0), rows)[:2])  # so that loading is not timed
    for name, change in {"all": None, **WITHOUT}.items():
        gaps, start = [], time.process_time()
        for seed in range(replicates):
            nb, y, mean = PROBLEMS[problem](np.random.default_rng([rows, seed]), rows)
            oracle = nb[np.arange(rows), mean.argmax(axis=1)] - nb[:, nb.mean(axis=0).argmax()]
            with patch(f"voi._estimators.{change[0]}", change[1]) if change else nullcontext():
                gaps.append((float(voi.evsi(nb, y)) - oracle.mean()) / oracle.std() * np.sqrt(rows))
        found[name], found[f"time {name}"] = np.sqrt(np.mean(np.square(gaps))), time.process_time() - start
    return found


if __name__ == "__main__":
    rows, replicates = ([*map(int, sys.argv[1:]), None, None])[:2]
    tasks = (delayed(errors)(problem, rows or 1000, replicates or 10) for problem in PROBLEMS)
    table = pd.DataFrame(Parallel(-1)(tasks), index=list(PROBLEMS))
    print(
        "| Without | Mean rise in error | Where it matters most | Error with | Without | Time |\n" + "| --- " * 6 + "|"
    )
    for name in WITHOUT:
        rise = table[name] - table["all"]
        worst, slower = rise.idxmax(), table[f"time {name}"].sum() / table["time all"].sum()
        errors_there = f"{table['all'][worst]:.2f} | {table[name][worst]:.2f}"
        print(f"| {name} | {rise.mean():.3f} | {worst} | {errors_there} | {slower:.2f} |")
