"""Writes what a release stored. Run it from a checkout of that release: python make.py FOLDER"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import voi
from voi import studies

if __name__ == "__main__":
    inputs = pd.DataFrame(np.random.default_rng(0).beta([4, 3], [6, 7], (100, 2)), columns=["p", "q"])
    psa = voi.PSA(net_benefit={"old": 0 * inputs["p"], "new": 1000 * (inputs["p"] - inputs["q"]) - 90}, inputs=inputs)
    plan = {"population": 1000, "horizon": 10, "fixed_cost": 1e4, "cost_per_participant": 50}
    designs = {
        "binary": studies.TwoArmBinary("p", "q"),
        "exponential": studies.ExponentialSurvival(["p", "q"], 2),
        "arms": studies.MultiArm(["p", "q"], [1, 1, 2], 1),
        "combined": studies.Combined(studies.Binomial("p"), studies.LogOddsRatio("q", 0.3), same_people=True),
    }
    kept = {"psa": psa, "plan": plan, "summaries": {name: one(inputs, 20, 0) for name, one in designs.items()}}
    if hasattr(voi, "best_design"):
        from voi._results.stored import dump

        designs["weibull"] = studies.WeibullSurvival(1, "p", hazard_ratio="q", follow_up=1, accrual=2)
        designs["running"] = studies.LongerFollowUp(designs["weibull"], [50, 60], 0.01)
        kept["searched"] = voi.best_design(psa, {"a": designs["binary"], "b": designs["arms"]}, **plan)
        kept["stored"] = dump(voi.evsi(psa, study=designs["exponential"], n=[10, 50], datasets=1))
    values = {name: voi.evsi(psa, study=one, n=[10, 50], datasets=1) for name, one in designs.items()}
    kept |= {"designs": designs, "values": values, "enbs": {k: voi.enbs(one, **plan) for k, one in values.items()}}
    kept["said"] = {name: (one.verdict, one.best_n) for name, one in kept["enbs"].items()}
    Path(sys.argv[1], f"{voi.__version__}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(kept), mtime=0))
