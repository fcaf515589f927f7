"""Each design's data and likelihood, against SciPy's own distributions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

from voi import studies

X = pd.DataFrame(np.random.default_rng(0).beta(2, 3, (6, 3)), columns=["a", "b", "c"])
A, B, C = X.to_numpy().T
FIXED = pd.DataFrame({"a": 0.8, "b": 0.6, "c": 0.25}, index=range(40_000))


def odds_ratio_error(mean):
    treated = expit(logit(0.3) + mean)
    return np.sqrt(1 / (40 * 0.21) + 1 / (80 * treated * (1 - treated)) + 0.3**2)


ARMS = 0.3**2 * np.eye(2) + 4 * (1 / 10 + np.diag([1 / 10, 1 / 20]))


def diagnostic(ill, sensitivity, specificity):
    found, cleared = round(sensitivity * (ill + 1) - 0.5), round(specificity * (41 - ill) - 0.5)
    return stats.binom.logpmf(ill, 40, C) + stats.binom.logpmf(found, ill, A) + stats.binom.logpmf(cleared, 40 - ill, B)


@pytest.mark.parametrize(
    "study, density",
    [
        (studies.NormalMean("a", 2, heterogeneity=0.3), lambda y: stats.norm.logpdf(y, A, np.sqrt(0.1 + 0.09))),
        (
            studies.LogOddsRatio("a", 0.3, ratio=2, heterogeneity=0.3),
            lambda y: stats.norm.logpdf(y, A, odds_ratio_error(A)),
        ),
        (
            studies.MultiArm(["a", "b"], [1, 1, 2], 2, heterogeneity=0.3),
            lambda *y: stats.multivariate_normal.logpdf(np.c_[A, B], y, ARMS),
        ),
        (studies.DiagnosticAccuracy("a", "b", "c"), diagnostic),
        (
            studies.EventCounts(["a", "b"], 3, ratio=2),
            lambda j, k: stats.poisson.logpmf(j, 120 * A) + stats.poisson.logpmf(k, 240 * B),
        ),
        (studies.ExponentialSurvival("a", 3), lambda k, hazard: k * np.log(A) - A * (k + 0.5) / hazard),
    ],
    ids=lambda one: type(one).__name__,
)
def test_the_likelihood_up_to_a_constant(study, density):
    data = study(X, 40, 0)
    apart = study.log_likelihood(data, X, 40) - [density(*row) for row in data.to_numpy()]
    assert np.ptp(apart, axis=1).max() < 1e-9


def test_the_spread_of_estimates():
    found = studies.LogOddsRatio("a", 0.3, ratio=2, heterogeneity=0.3)(FIXED, 40, 0)
    assert found.std().item() == pytest.approx(odds_ratio_error(0.8), rel=0.012)
    found = studies.MultiArm(["a", "b"], [1, 1, 2], 2, heterogeneity=0.3)(FIXED, 40, 0)
    assert found.cov().to_numpy() == pytest.approx(ARMS, rel=0.04)
    found = studies.DiagnosticAccuracy("a", "b", "c")(FIXED, 10_000, 0)
    assert list(found.std()[1:]) == pytest.approx(np.sqrt([0.16 / 2500, 0.24 / 7500]), rel=0.012)
    found = studies.DiagnosticAccuracy("a", "b", "c", heterogeneity=0.3)(FIXED, 10**7, 0)
    assert list(logit(found.iloc[:, 1:]).std()) == pytest.approx([0.3, 0.3], rel=0.012)
