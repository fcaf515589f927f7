"""Plots of the value of information."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._analysis.steps import Analysis, run, stream
from voi._core.errors import InputError
from voi._core.runtime import serial_blas
from voi._data.psa import prepare
from voi._data.tables import predictors
from voi._drawing.style import COLOURS, GREY, LITERAL, axes, in_money, legend, line, short, threshold_label
from voi._estimators.catalogue import resolve
from voi._results.result import Part, Result, tidy_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from voi._analysis.compare import Comparison
    from voi._analysis.enbs import ENBS

MOST_BARS = 20
MOST_LINES = 7


def _value_label(frame: pd.DataFrame, currency: str) -> str:
    measure = frame["measure"].iloc[0]
    if measure.endswith("var"):
        return "Expected fall in variance (squared units of the output)"
    return in_money(measure if measure.startswith("Population") else f"{measure} per person", currency)


def bands(ax: "Axes", curves: Mapping[str, pd.DataFrame], x: str, y: str = "estimate") -> list[Any]:
    """A line with its 95% interval for each table."""
    handles = []
    for k, curve in enumerate(curves.values()):
        curve = curve.sort_values(x)
        ax.fill_between(curve[x], curve["lower"], curve["upper"], color=line(k)["color"], alpha=0.15, linewidth=0)
        handles += ax.plot(curve[x], curve[y], marker="o" if len(curve) <= 20 else "", markersize=3.5, **line(k))
    ax.axhline(0, color=GREY, linewidth=0.8)
    return handles


def _dots(frame: pd.DataFrame, names: list[str], label: str, ax: "Axes | None") -> "Axes":
    ax = axes(ax, f"{label}, with 95% interval", "", 1.2 + 0.28 * len(frame))
    ax.hlines(range(len(frame)), frame["lower"], frame["upper"], color=COLOURS[0])
    ax.plot(frame["estimate"], range(len(frame)), "o", color=COLOURS[0], markersize=5)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(range(len(frame)), [short(name) for name in names], **LITERAL)
    ax.set_ylim(len(frame) - 0.4, -0.6)
    return ax


def _by_threshold(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Up to seven thresholds, evenly spread."""
    values = frame["wtp"].dropna().unique()
    values = (
        np.sort(values)[np.unique(np.linspace(0, len(values) - 1, MOST_LINES).round().astype(int))]
        if len(values) > 1
        else []
    )
    return {f"wtp {wtp:,.10g}": frame[frame["wtp"] == wtp] for wtp in values}


def of_result(result: Result, ax: "Axes | None", currency: str) -> "Axes":
    frame = result.to_frame()
    label, measure = _value_label(frame, currency), frame["measure"][0]
    if frame["n"].nunique() > 1:
        ax, curves = axes(ax, "Sample size n", label), _by_threshold(frame) or {measure: frame}
        handles, names = bands(ax, curves, "n"), list(curves)
        if result.ceiling is not None and len(top := result.ceiling.to_frame()) == 1:
            handles.append(ax.axhline(top["estimate"][0], color="black", linestyle="--", linewidth=1))
            names.append(f"Ceiling ({top['measure'][0]})")
        legend(ax, handles, names)
        return ax
    ranking = frame.groupby("pars", sort=False)["estimate"].max().sort_values(ascending=False, kind="stable").index
    if frame["wtp"].nunique() > 1:
        shown, ax = ranking[:MOST_LINES], axes(ax, threshold_label(currency), label)
        curves = {name or measure: frame[frame["pars"] == name] for name in shown}
        legend(ax, bands(ax, curves, "wtp"), list(curves))
    else:
        shown = frame.sort_values("estimate", ascending=False, kind="stable")[:MOST_BARS]
        ax = _dots(shown, [name or measure for name in shown["pars"]], label, ax)
    if len(shown) < len(ranking):
        ax.set_title(f"The largest {len(shown)} of {len(ranking)}", loc="right", fontsize="small", color=GREY)
    return ax


def of_enbs(result: "ENBS", ax: "Axes | None", currency: str) -> "Axes":
    frame = result.to_frame()
    ax = axes(ax, "Sample size n", in_money("Expected net benefit of sampling", currency))
    curves = _by_threshold(frame) or {"ENBS": frame}
    handles = bands(ax, curves, "n", "enbs")
    best = pd.DataFrame([curve.loc[curve["enbs"].idxmax()] for curve in curves.values()]).query("enbs > 0")
    handles += ax.plot(best["n"], best["enbs"], "*", color="black", markersize=11) if len(best) else []
    legend(ax, handles, [*curves, "Best size"][: len(handles)])
    return ax


def of_comparison(comparison: "Comparison", ax: "Axes | None", currency: str) -> "Axes":
    frame = comparison.to_frame()
    if frame["wtp"].nunique() <= 1:
        return _dots(frame, list(frame["method"]), _value_label(frame, currency), ax)
    ax, curves = (
        axes(ax, threshold_label(currency), _value_label(frame, currency)),
        dict(list(frame.groupby("method", sort=False))),
    )
    legend(ax, bands(ax, curves, "wtp"), list(curves))
    return ax


def convergence(
    outputs: Any,
    summaries: Any,
    *,
    wtp: float | None = None,
    method: Any = "guided",
    rng: Any = 0,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """The estimate from all rows, a random half, a quarter and so on. For an EVPPI, give its inputs as `summaries`."""
    analysis = Analysis(*prepare(outputs, wtp), resolve(method), rng)
    if len(analysis.outputs.wtp) > 1:
        raise InputError("This plot is for one threshold. Give one number as wtp.")
    y, total = predictors(analysis.beside(summaries, "summaries"), "summaries"), len(analysis.table)
    order, parts = stream(analysis.seed, 3).permutation(total), []
    for count in (total >> k for k in range(7) if k == 0 or total >> k >= 50):
        rows = np.sort(order[:count])
        some = replace(y, columns=tuple(column[rows] for column in y.columns))
        with serial_blas():
            parts.append(Part("", run(analysis.method, analysis.outputs.take(rows), some, analysis.seed), count))
    frame = tidy_frame("Estimate", analysis.method.name, parts, analysis.outputs.wtp)
    ax = axes(ax, "Rows of the PSA", _value_label(frame, currency))
    legend(ax, bands(ax, {"": frame}, "n"), [f"{analysis.method.name}, with 95% interval"])
    ax.set_xscale("log")
    ax.set_xticks(frame["n"], [f"{count:,.0f}" for count in frame["n"]])
    ax.minorticks_off()
    return ax


def levels(result: Result, *, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """What each level adds to one estimate. In the guided method level 0 is the pilot, often the only one needed."""
    frame = result.to_frame()
    terms = result._parts[0].estimate.levels
    if len(frame) > 1 or terms is None:
        raise InputError(
            'Levels exist for one estimate, from summaries or inputs, by "guided", "sparsegrid" or multilevel_mc.'
        )
    values = terms[:, 0] * result.settings.get("people", 1)
    ax = axes(ax, "Level", _value_label(frame, currency))
    bars = ax.bar(range(len(values)), values, color=COLOURS[0])
    total = ax.plot(range(len(values)), values.cumsum(), "o-", color=COLOURS[1], markersize=4)
    ax.set_xticks(range(len(values)))
    ax.set_xlim(-0.7, max(len(values), 4) - 0.3)
    legend(ax, [bars, *total], ["Contribution", "Running total"])
    return ax
