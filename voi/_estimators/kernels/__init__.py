"""The compiled loops. Importing them loads numba, so other modules import them only when they run.

No loop may call one in another file, since numba's disk cache would not notice a change there.
"""

from voi._estimators.kernels.counts import large_counts, small_counts
from voi._estimators.kernels.decisions import (
    add_choices,
    deviations,
    gains,
    largest_gains,
    mean_best_gain,
    mean_positive_parts,
    optimism_and_regret,
)
from voi._estimators.kernels.grid import contrast, grow, halves
from voi._estimators.kernels.ranks import look_up, pack, rank_bins, unpack, unsorted
from voi._estimators.kernels.regression import (
    best_step,
    beyond_the_line,
    binned,
    cubics_beyond,
    line_residuals,
    robust_chi,
    standard_scores,
)

__all__ = [
    "add_choices",
    "best_step",
    "beyond_the_line",
    "binned",
    "contrast",
    "cubics_beyond",
    "deviations",
    "gains",
    "grow",
    "halves",
    "large_counts",
    "largest_gains",
    "line_residuals",
    "look_up",
    "mean_best_gain",
    "mean_positive_parts",
    "optimism_and_regret",
    "pack",
    "rank_bins",
    "robust_chi",
    "small_counts",
    "standard_scores",
    "unpack",
    "unsorted",
]
