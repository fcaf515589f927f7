"""Study designs for `voi.evsi(study=...)`.

A study is called as `study(inputs, n, rng)` and returns the summaries of one simulated data set for each row. Those
here turn each random number into a like result at every size, so that curves over `n` are smooth.
"""

from voi.studies._base import Study
from voi.studies._binary import Binomial, TwoArmBinary
from voi.studies._custom import Combined, Custom
from voi.studies._normal import LogOddsRatio, MultiArm, NormalMean
from voi.studies._rates import EventCounts, ExponentialSurvival

__all__ = [
    "Binomial",
    "Combined",
    "Custom",
    "EventCounts",
    "ExponentialSurvival",
    "LogOddsRatio",
    "MultiArm",
    "NormalMean",
    "Study",
    "TwoArmBinary",
]
