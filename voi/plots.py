"""Plots. Each takes an optional matplotlib Axes and returns it. Results also have a `plot` method of their own."""

from typing import TYPE_CHECKING

from voi._analysis import cea
from voi._analysis.convergence import on_fewer_rows
from voi._analysis.steps import Analysis
from voi._core.errors import InputError
from voi._core.types import Numbers, Seed, Table
from voi._data.psa import Draws, as_psa, prepare
from voi._drawing import cea_plots, value_plots
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._results.fitted import fitted_rows
from voi._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["acceptability", "convergence", "expected_loss", "fit", "levels", "plane", "residuals"]


def plane(
    outputs: Draws,
    *,
    wtp: float | None = None,
    reference: str | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Costs and effects less those of `reference` (the first option by default): up to 5,000 draws, and the mean."""
    psa = as_psa(outputs)
    return cea_plots.plane(
        *cea.costs_and_effects(psa), psa.weights, wtp=wtp, reference=reference, currency=currency, ax=ax
    )


def acceptability(
    outputs: Draws, *, wtp: Numbers | None = None, currency: str = "", ax: "Axes | None" = None
) -> "Axes":
    """The chance that each option is best, against the threshold, with the frontier."""
    return cea_plots.acceptability(cea.acceptability(outputs, wtp=wtp), currency=currency, ax=ax)


def expected_loss(
    outputs: Draws, *, wtp: Numbers | None = None, currency: str = "", ax: "Axes | None" = None
) -> "Axes":
    """What each option loses against perfect information. The least loss is the EVPI."""
    return cea_plots.expected_loss(cea.acceptability(outputs, wtp=wtp), currency=currency, ax=ax)


def convergence(
    outputs: Draws,
    summaries: Table,
    *,
    wtp: float | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """The estimate from all rows, a random half, a quarter and so on. For an EVPPI, give its inputs as `summaries`."""
    frame = on_fewer_rows(Analysis(*prepare(outputs, wtp), resolve(method), rng), summaries)
    return value_plots.convergence(frame, ax, currency)


def levels(result: Result, *, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """What each level adds to one estimate. In the guided method level 0 is the pilot, often the only one needed."""
    frame, terms = result.to_frame(), result._parts[0].estimate.levels
    if len(frame) > 1 or terms is None:
        raise InputError(
            'Levels exist for one estimate, from summaries or inputs, by "guided", "sparsegrid" or multilevel_mc.'
        )
    return value_plots.levels(frame, terms[:, 0] * result.settings.get("people", 1), ax, currency)


def fit(
    result: Result,
    *,
    pars: str | None = None,
    n: int | None = None,
    wtp: float | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    return value_plots.fit(fitted_rows(result, pars, n, wtp), False, ax, currency)


def residuals(
    result: Result,
    *,
    pars: str | None = None,
    n: int | None = None,
    wtp: float | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    return value_plots.fit(fitted_rows(result, pars, n, wtp), True, ax, currency)
