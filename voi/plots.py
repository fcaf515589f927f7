"""Plots. Each takes an optional matplotlib Axes and returns it. Results also have a `plot` method of their own."""

from voi._drawing.cea_plots import acceptability, expected_loss, plane
from voi._drawing.value_plots import convergence, levels

__all__ = ["acceptability", "convergence", "expected_loss", "levels", "plane"]
