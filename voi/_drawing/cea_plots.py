"""The cost-effectiveness plane, acceptability curves and expected loss."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, unknown
from voi._core.messages import Arg, advice, say
from voi._core.rounding import plural
from voi._drawing.style import COLOURS, GREY, axes, in_money, legend, line, short, threshold_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 5000


def shown_rows(count: int, weights: pd.Series | None) -> np.ndarray:
    """The numbers of the rows to draw. Weighted rows are resampled, so that the cloud shows their distribution."""
    rng = np.random.default_rng(0)
    if weights is None:
        return rng.permutation(count)[:MOST_POINTS]
    return rng.choice(count, min(count, MOST_POINTS), p=weights / weights.sum())


def plane(
    costs: pd.DataFrame,
    effects: pd.DataFrame,
    weights: pd.Series | None = None,
    *,
    wtp: float | None = None,
    reference: str | None = None,
    currency: str = "",
    unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Costs and effects less those of `reference` (the first option by default): up to 5,000 draws, and the mean."""
    reference = costs.columns[0] if reference is None else reference
    if reference not in costs.columns:
        raise unknown("reference option", reference, costs.columns)
    units = plural(str(unit or "unit of effect"))
    ax = axes(ax, f"Effect over {short(reference)} ({units})", in_money("Extra cost", currency))
    rows = shown_rows(len(costs), weights)
    handles, names = [], []
    for k, option in enumerate(costs.columns):
        if option != reference:
            x, y = ((table[option] - table[reference]).to_numpy() for table in (effects, costs))
            style: dict[str, Any] = {"color": COLOURS[k % len(COLOURS)], "marker": "os^Dv"[k % 5], "linestyle": ""}
            ax.plot(x[rows], y[rows], markersize=2.2, markeredgewidth=0, alpha=0.3, rasterized=True, **style)
            handles += ax.plot(
                *np.average([x, y], 1, weights), markersize=8, markeredgecolor="black", zorder=3, **style
            )
            names.append(option)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.axvline(0, color=GREY, linewidth=0.8)
    if wtp is not None:
        handles.append(ax.axline((0, 0), slope=number(wtp, "wtp", 0), color="black", linestyle="--", linewidth=1))
        names.append(f"Threshold {number(wtp, 'wtp'):,.10g}")
    legend(ax, handles, names)
    return ax


def _curves(table: pd.DataFrame, column: str, ax: "Axes", frontier: str) -> "Axes":
    if table["wtp"].nunique() < 2:
        raise InputError(
            say("These curves need costs and effects, and several thresholds{}.", advice(" in {}", Arg("wtp")))
        )
    table, options = table.sort_values("wtp", kind="stable"), list(table["option"].unique())
    handles = [
        ax.plot(*table.loc[table["option"] == option, ["wtp", column]].to_numpy().T, **line(k))[0]
        for k, option in enumerate(options)
    ]
    best = table[table["frontier"]]
    handles += ax.plot(
        best["wtp"], best[column], "o", color="black", fillstyle="none", markersize=5, markeredgewidth=0.7
    )
    legend(ax, handles, [*options, frontier])
    return ax


def acceptability(
    table: pd.DataFrame, *, currency: str = "", unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The chance that each option is best, against the threshold, with the frontier."""
    ax = axes(ax, threshold_label(currency, unit), "Probability of being best")
    _curves(table, "probability", ax, "Frontier")
    ax.set_ylim(-0.03, 1.03)
    return ax


def expected_loss(
    table: pd.DataFrame, *, currency: str = "", unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """What each option loses against perfect information. The least loss is the EVPI."""
    ax = axes(ax, threshold_label(currency, unit), in_money("Expected loss per person", currency))
    return _curves(table, "expected_loss", ax, "Least loss (EVPI)")
