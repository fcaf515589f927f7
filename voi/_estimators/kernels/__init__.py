"""The compiled loops. Importing them loads numba, so other modules import them only when they run."""

from voi._estimators.kernels.algebra import inverse_root
from voi._estimators.kernels.counts import large_counts, small_counts
from voi._estimators.kernels.decisions import (
    add_choices,
    add_up,
    deviations,
    gains,
    largest_gains,
    mean_best_gain,
    mean_positive_parts,
    optimism_and_regret,
)
from voi._estimators.kernels.grid import contrast, grow, halves
from voi._estimators.kernels.one_column import search_one_column
from voi._estimators.kernels.ranks import look_up, order_within, pack, rank_bins, standardised, unpack, unsorted
from voi._estimators.kernels.regression import (
    best_step,
    binned,
    cubics_beyond,
    scores_and_variance,
    spline_chi,
    standard_scores,
)
from voi._estimators.kernels.ridge import small_ridge
from voi._estimators.kernels.valuing import fits_and_sums

__all__ = [
    "add_choices",
    "add_up",
    "best_step",
    "spline_chi",
    "binned",
    "contrast",
    "cubics_beyond",
    "deviations",
    "fits_and_sums",
    "gains",
    "grow",
    "halves",
    "inverse_root",
    "large_counts",
    "largest_gains",
    "scores_and_variance",
    "look_up",
    "mean_best_gain",
    "mean_positive_parts",
    "optimism_and_regret",
    "order_within",
    "pack",
    "rank_bins",
    "standardised",
    "small_counts",
    "small_ridge",
    "standard_scores",
    "search_one_column",
    "unpack",
    "unsorted",
]
