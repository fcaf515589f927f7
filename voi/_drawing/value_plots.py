"""Plots of the value of information."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._core.format import exactly
from voi._core.types import Array
from voi._drawing.style import COLOURS, GREY, LITERAL, axes, in_money, legend, line, short, threshold_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_BARS = 20
MOST_LINES = 7
_CASES = {
    "study": "{}",
    "wtp": "Threshold {:,.10g}",
    "cut": "Cut {:.0%}",
    "population": "Yearly population {}",
    "horizon": "{:g} years",
    "discount": "Discount {:.1%}",
}
SIZE = "Sample size n"  # the label of the axis of `n`, unless another is given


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


def _name_rows(ax: "Axes", names: list[str]) -> None:
    wrapped = [textwrap.fill(short(name, 64), 36, max_lines=2, placeholder="…") for name in names]
    ax.set_yticks(range(len(names)), wrapped, fontsize="small", linespacing=0.9, **LITERAL)
    ax.set_ylim(len(names) - 0.4, -0.6)


def _dots(frame: pd.DataFrame, names: list[str], label: str, ax: "Axes | None", height: float = 0) -> "Axes":
    ax = axes(ax, f"{label}, with 95% interval", "", height or 1.2 + 0.28 * len(frame))
    ax.hlines(range(len(frame)), frame["lower"], frame["upper"], color=COLOURS[0])
    ax.plot(frame["estimate"], range(len(frame)), "o", color=COLOURS[0], markersize=5)
    ax.axvline(0, color=GREY, linewidth=0.8)
    _name_rows(ax, names)
    return ax


def _by_threshold(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Up to seven thresholds, evenly spread."""
    every = np.unique(frame["wtp"].dropna())
    shown = every[np.linspace(0, len(every) - 1, MOST_LINES).round().astype(int)] if len(every) > 1 else []
    return {case_label({"wtp": wtp}): frame[frame["wtp"] == wtp] for wtp in shown}


def values(
    frame: pd.DataFrame, ceiling: pd.DataFrame | None, ax: "Axes | None" = None, currency: str = "", size: str = SIZE
) -> "Axes":
    label, measure = _value_label(frame, currency), frame["measure"][0]
    if frame["n"].nunique() > 1:
        ax, curves = axes(ax, size, label), _by_threshold(frame) or {measure: frame}
        handles, names = bands(ax, curves, "n"), list(curves)
        if ceiling is not None and len(ceiling) == 1:
            handles.append(ax.axhline(ceiling["estimate"][0], color="black", linestyle="--", linewidth=1))
            names.append(f"Ceiling ({ceiling['measure'][0]})")
        legend(ax, handles, names)
        _spread_sizes(ax, frame["n"])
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


def case_label(case: Mapping[str, Any]) -> str:
    shown = {name: exactly(value) if name == "population" else value for name, value in case.items()}
    return ", ".join(_CASES[name].format(value) for name, value in shown.items())


def _by_size(
    ax: "Axes", frame: pd.DataFrame, y: str, chosen: pd.DataFrame, cases: list[str], names: tuple[str, str]
) -> "Axes":
    """A curve for each combination of the columns `cases`, up to seven evenly spread; with a star at each chosen size.

    `names` are those of a lone curve and of the stars.
    """
    every = [(names[0], frame)]
    if cases:
        groups = frame.groupby(cases, sort=False)
        every = [(case_label(dict(zip(cases, key, strict=True))), rows) for key, rows in groups]
    curves = dict(every[k] for k in np.linspace(0, len(every) - 1, MOST_LINES).round().astype(int))
    handles, shown = bands(ax, curves, "n", y), list(curves)
    best = pd.concat(curves.values()).merge(chosen[[*cases, "n"]])
    if len(best):
        handles += ax.plot(best["n"], best[y], "*", color="black", markersize=11)
        shown.append(names[1])
    legend(ax, handles, shown)
    _spread_sizes(ax, frame["n"])
    return ax


def net_benefit(
    frame: pd.DataFrame,
    funded: pd.DataFrame,
    cases: list[str],
    ax: "Axes | None" = None,
    currency: str = "",
    size: str = SIZE,
) -> "Axes":
    ax = axes(ax, size, in_money("Expected net benefit\nof sampling", currency))
    return _by_size(ax, frame, "enbs", funded, cases, ("ENBS", "Best size"))


def cost_per_unit(
    frame: pd.DataFrame,
    best: pd.DataFrame,
    cases: list[str],
    unit: str,
    ax: "Axes | None" = None,
    currency: str = "",
    size: str = SIZE,
) -> "Axes":
    ax = axes(ax, size, in_money(f"Cost for each {unit}", currency))
    least = best["cost_per_unit"].replace(np.inf, np.nan).max()
    top = 4 * least if least > 0 else 1.0  # the cost rises without limit where a study gains next to nothing
    frame = frame.assign(lower=frame["cost_per_unit_lower"], upper=frame["cost_per_unit_upper"].clip(upper=top))
    _by_size(ax, frame.replace(np.inf, np.nan), "cost_per_unit", best, cases, ("Cost, with 95% interval", "Least cost"))
    ax.set_ylim(0, top)
    return ax


def _spread_sizes(ax: "Axes", sizes: pd.Series) -> None:
    from matplotlib.ticker import LogLocator

    if sizes.max() > 50 * sizes.min():
        formatter = ax.xaxis.get_major_formatter()
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(formatter)
        if sizes.max() < 500 * sizes.min():
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def methods(frame: pd.DataFrame, ax: "Axes | None" = None, currency: str = "", size: str = SIZE) -> "Axes":
    """Each method's estimates: against the size if there are several sizes, at the middle threshold.

    With one size they are drawn against the threshold if there are several, and otherwise side by side.
    """
    label, several = _value_label(frame, currency), frame["pars"].nunique() > 1
    x = "n" if frame["n"].nunique() > 1 else "wtp" if frame["wtp"].nunique() > 1 and not several else ""
    if x != "wtp" and len(thresholds := np.unique(frame["wtp"].dropna())) > 1:
        frame, label = frame[frame["wtp"] == (wtp := thresholds[len(thresholds) // 2])], f"{label} at {wtp:,.10g}"
    curves = {str(name): rows for name, rows in frame.groupby("method", sort=False)}
    if x:
        ax = axes(ax, size if x == "n" else threshold_label(currency), label)
        legend(ax, bands(ax, curves, x), list(curves))
        return ax
    if not several:
        return _dots(frame, list(frame["method"]), label, ax)
    first = next(iter(curves.values())).reset_index(drop=True).nlargest(MOST_BARS // 2, "estimate")
    ax, handles = _dots(first[:0], [], label, ax, 1.5 + 0.5 * len(first)), []
    for k, rows in enumerate(curves.values()):
        rows, y = rows.iloc[first.index], np.arange(len(first)) + 0.7 * ((k + 0.5) / len(curves) - 0.5)
        ax.hlines(y, rows["lower"], rows["upper"], color=line(k)["color"], linewidth=1)
        handles += ax.plot(rows["estimate"], y, "os^Dv"[k % 5], color=line(k)["color"], markersize=3.5)
    _name_rows(ax, list(first["pars"]))
    legend(ax, handles, list(curves))
    return ax


def convergence(frame: pd.DataFrame, ax: "Axes | None" = None, currency: str = "") -> "Axes":
    """The estimates against the number of rows behind each, which `frame["n"]` holds."""
    ax = axes(ax, "Rows of the PSA", _value_label(frame, currency))
    curves = dict(list(frame.groupby("pars", sort=False)))
    legend(ax, bands(ax, curves, "n"), [name or f"{frame['method'].iloc[0]}, with 95% interval" for name in curves])
    ax.set_xscale("log")
    ax.set_xticks(frame["n"].unique(), [f"{count:,.0f}" for count in frame["n"].unique()])
    ax.minorticks_off()
    return ax


def levels(frame: pd.DataFrame, terms: Array, ax: "Axes | None" = None, currency: str = "") -> "Axes":
    ax = axes(ax, "Level", _value_label(frame, currency))
    bars = ax.bar(range(len(terms)), terms, color=COLOURS[0])
    total = ax.plot(range(len(terms)), terms.cumsum(), "o-", color=COLOURS[1], markersize=4)
    ax.set_xticks(range(len(terms)))
    ax.set_xlim(-0.7, max(len(terms), 4) - 0.3)
    legend(ax, [bars, *total], ["Contribution", "Running total"])
    return ax


def fit(table: pd.DataFrame, residuals: bool, ax: "Axes | None" = None, currency: str = "") -> "Axes":
    """Observed values, or residuals, against fitted values. A line joins the means of twenty groups of rows.

    `table` has `option`, `fitted` and `observed`.
    """
    ax = axes(
        ax, in_money("Fitted value", currency), in_money("Residual" if residuals else "Value in the row", currency)
    )
    handles, curves = [], dict(list(table.groupby("option", sort=False)))
    for k, rows in enumerate(curves.values()):
        rows = rows.sort_values("fitted")
        x, y = rows["fitted"].to_numpy(), rows["observed"].to_numpy()
        if residuals:
            y = y - x
        ax.plot(x, y, ".", color=line(k)["color"], markersize=2.5, alpha=0.25, rasterized=True)
        means = [[part.mean() for part in np.array_split(values, min(20, len(x)))] for values in (x, y)]
        handles += ax.plot(*means, linewidth=2, zorder=3, **line(k))
    middle = table["fitted"].mean()
    through, slope = ((middle, 0), 0) if residuals else ((middle, middle), 1)
    ax.axline(through, slope=slope, color=GREY, linewidth=0.8)
    legend(ax, handles, list(map(str, curves)))
    return ax
