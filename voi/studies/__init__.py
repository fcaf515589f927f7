"""Study designs for `voi.evsi(study=...)`.

A study is called as `study(inputs, n, rng)` and returns the summaries of one simulated data set for each row. The
built-in designs turn each random number into a similar result at every size, so that curves over `n` are smooth.
"""

from voi.studies._base import Study
from voi.studies._binary import Binomial, DiagnosticAccuracy, TwoArmBinary
from voi.studies._custom import Combined, Custom
from voi.studies._normal import LogOddsRatio, MultiArm, NormalMean, TwoArmNormal
from voi.studies._parametric import Parametric
from voi.studies._rates import EventCounts, ExponentialSurvival
from voi.studies._survival import LongerFollowUp, Survival, WeibullSurvival

__all__ = [
    "Binomial",
    "Combined",
    "Custom",
    "DiagnosticAccuracy",
    "EventCounts",
    "ExponentialSurvival",
    "LogOddsRatio",
    "LongerFollowUp",
    "MultiArm",
    "NormalMean",
    "Parametric",
    "Study",
    "Survival",
    "TwoArmBinary",
    "TwoArmNormal",
    "WeibullSurvival",
]
