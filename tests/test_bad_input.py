import numpy as np
import pandas as pd
import pytest

import voi

NB = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["old", "new"])
X = pd.DataFrame(np.random.default_rng(1).random((50, 2)), columns=["risk", "cost"])
STUDY = voi.studies.Binomial("risk")


def spoiled(frame, value):
    frame = frame.astype(object if isinstance(value, str) else float)
    frame.iloc[7, 1] = value
    return frame


CASES = {
    "missing value in column 'new', row 7": lambda: voi.evpi(spoiled(NB, np.nan)),
    "infinite value in column 'cost', row 7": lambda: voi.evsi(NB, spoiled(X, np.inf)),
    "text 'oops' in column 'cost', row 7": lambda: voi.evppi(NB, spoiled(X, "oops")),
    "missing value in column '1', row 7": lambda: voi.evpi(np.ma.masked_invalid(spoiled(NB, np.nan).to_numpy())),
    "outputs has 50 rows, summaries has 49": lambda: voi.evsi(NB, X[1:]),
    "pair their rows differently": lambda: voi.evppi(NB, X.sort_values("risk")),
    "duplicate column names: 'a'": lambda: voi.evpi(NB.set_axis(["a", "a"], axis=1)),
    "Did you mean 'risk'": lambda: voi.evppi(NB, X, "rsk"),
    "single option": lambda: voi.evpi(NB[["new"]]),
    "too few rows: 5": lambda: voi.evsi(NB[:5], X[:5]),
    "need a willingness-to-pay": lambda: voi.evpi(voi.PSA(costs=NB, effects=NB)),
    "wtp cannot change them": lambda: voi.evpi(NB, wtp=100),
    "wtp must be at least 0": lambda: voi.evpi(voi.PSA(costs=NB, effects=NB), wtp=[1, -1]),
    "Did you mean 'sparsegrid'": lambda: voi.evsi(NB, X, method="sparse-grid"),
    "do not name the same options": lambda: voi.PSA(costs=NB, effects=X),
    "either net_benefit, or both": lambda: voi.PSA(costs=NB),
    "inputs are missing": lambda: voi.evppi(NB),
    "group in pars is empty": lambda: voi.evppi(NB, X, []),
    "Files are read by": lambda: voi.evpi("psa.csv"),
    "repeats must be a whole number": lambda: voi.SparseGrid(repeats=2.5),
    "fit.X, y. and predict": lambda: voi.Regression(object()),
    "either summaries": lambda: voi.evsi(NB, X, inputs=X, study=STUDY, n=5),
    "n has no use": lambda: voi.evsi(NB, X, n=5),
    "needs a sample size": lambda: voi.evsi(NB, inputs=X, study=STUDY),
    "n must be at least 1": lambda: voi.evsi(NB, inputs=X, study=STUDY, n=[5, 0]),
    "value 1.5 in column 'cost', row 7.*between 0 and 1": lambda: voi.evsi(
        NB, inputs=spoiled(X, 1.5), study=voi.studies.Binomial("cost"), n=5
    ),
    "returned 3 rows for 50": lambda: voi.evsi(NB, inputs=X, study=lambda inputs, n, rng: inputs[:3], n=5),
    "works from a study's design": lambda: voi.evsi(NB, X, method="importance"),
    "needs the study's likelihood": lambda: voi.evsi(NB, inputs=X, study=lambda x, n, rng: x, n=5, method="importance"),
    "must know which inputs": lambda: voi.evsi(NB, inputs=X, study=lambda x, n, rng: x, n=5, method="gaussian"),
    "one quantity": lambda: voi.evppivar(NB, X),
    "no variance form": lambda: voi.evppivar(NB["new"], X, method="simple"),
    "a proportion": lambda: voi.population_value(1, population=1, horizon=1, discount=3.5),
    "at known sizes": lambda: voi.enbs(voi.evsi(NB, X), population=1, horizon=1, fixed_cost=0, cost_per_participant=0),
    "needs costs and effects": lambda: voi.incremental(NB),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_is_named(message):
    with pytest.raises(voi.InputError, match=message):
        CASES[message]()


def test_a_masked_value_is_missing_whatever_lies_under_the_mask():
    with pytest.raises(voi.InputError, match="missing value"):
        voi.evpi(np.ma.masked_greater(NB.to_numpy(), 1))
