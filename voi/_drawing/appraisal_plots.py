"""The payer's risk chart, the decision against the probabilities of scenarios, and a committee's choices."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voi._drawing.style import COLOURS, DASHES, GREY, LITERAL, axes, in_money, legend, line, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HATCHES = ("", "////", "....", "xxxx")


def risk(table: pd.DataFrame, *, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """The risk chart. `table` has `option`, `shortfall` and `evpi`; and `cut`, for a cluster of bars at each."""
    options, label = list(table["option"].unique()), in_money("Expected loss per person", currency)
    ax, handles = axes(ax, "Cut in the price" if "cut" in table else "", label), []
    for k, option in enumerate(options):
        own = table[table["option"] == option]
        width = 0.8 / len(options) if "cut" in table else 0.6
        x = np.arange(len(own)) + width * (k + 0.5) - 0.4 if "cut" in table else [k]
        look: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.5}
        base = ax.bar(x, own["evpi"], width, color="#b8b8b8", **look)
        look |= (
            {"color": COLOURS[k % len(COLOURS)], "hatch": HATCHES[k % 4]} if "cut" in table else {"color": COLOURS[0]}
        )
        handles.append(ax.bar(x, own["shortfall"], width, bottom=own["evpi"], **look))
    if "cut" in table:
        cuts = table["cut"].unique()
        shown = range(0, len(cuts), -(-len(cuts) // 11))
        ax.set_xticks(shown, [f"{100 * cuts[k]:.3g}%" for k in shown])
        legend(ax, [base, *handles], ["EVPI", *(f"Loss from adopting {option} now" for option in options)], 64)
    else:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(options) > 4 else {}
        ax.set_xticks(range(len(options)), [short(option, 24) for option in options], **slant, **LITERAL)
        legend(ax, [base, handles[0]], ["EVPI", "Loss from adopting it now"])
    ax.set_ylim(0, 1.05 * (table["evpi"] + table["shortfall"]).max() or 1)
    ax.grid(False, axis="x")
    return ax


def scenarios(table: pd.DataFrame, given: dict[str, float], *, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """The EVPI against each scenario's probability. `table` has `scenario`, `probability`, `best` and `evpi`.

    With two scenarios only the first is drawn, as the second is its mirror image.
    """
    shown = list(given)[:1] if len(given) == 2 else list(given)
    whose = short(shown[0]) if len(shown) == 1 else "the scenario, while the others keep their ratios"
    ax = axes(ax, f"Probability of {whose}", in_money("EVPI per person", currency))
    choices, handles, names = list(table["best"].unique()), [], []
    marks: dict[str, Any] = {
        best: {"marker": "os^DvP*X"[k % 8], "linestyle": "", "markersize": 5} for k, best in enumerate(choices)
    }
    for k, label in enumerate(shown):
        own = table[table["scenario"] == label]
        handles += ax.plot(own["probability"], own["evpi"], **line(k))
        for best, rows in own[::5].groupby("best", sort=False):
            ax.plot(rows["probability"], rows["evpi"], color=line(k)["color"], markerfacecolor="white", **marks[best])
        names.append(label if len(shown) > 1 else "EVPI")
    for best, mark in marks.items():
        handles += ax.plot([], [], color="black", markerfacecolor="white", **mark)
        names.append(f"Best: {best}")
    heights = [
        np.interp(given[label], *table.loc[table["scenario"] == label, ["probability", "evpi"]].T.values)
        for label in shown
    ]
    handles += ax.plot([given[label] for label in shown], heights, "o", color="black", markersize=7)
    legend(ax, handles, [*names, "As given"], most=80)
    ax.set_ylim(0, 1.08 * table["evpi"].max() or 1)
    return ax


_CHOICES = {"reject": 6, "only in research": 4, "approve with research": 0, "approve": 2}  # their colours' numbers


def choices(rows: pd.DataFrame, *, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """A bar for each choice at one price, with its interval."""
    ax = axes(ax, in_money("Net benefit over rejecting", currency), "", 2.4)
    colours = [COLOURS[_CHOICES[choice]] for choice in rows["choice"]]
    errors = [rows["estimate"] - rows["lower"], rows["upper"] - rows["estimate"]]
    ax.barh(range(len(rows)), rows["estimate"], 0.6, xerr=errors, color=colours)
    ax.set_yticks(range(len(rows)), [choice.capitalize() for choice in rows["choice"]])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.grid(False, axis="y")
    return ax


def choices_by_price(
    curves: pd.DataFrame, changes: pd.DataFrame, *, currency: str = "", ax: "Axes | None" = None
) -> "Axes":
    """Each choice along the cuts, with the best one shaded. `curves` has `cut`, and a column for each choice.

    The gain from approval soon dwarfs what research adds, so all are drawn against the better of approve and reject.
    """
    from matplotlib.ticker import PercentFormatter

    ax = axes(ax, "Cut in the price", in_money("Gain over the best choice\nwithout research", currency))
    gains = curves[list(_CHOICES)].sub(curves[["reject", "approve"]].max(axis=1), axis=0)
    handles = [
        ax.plot(curves["cut"], gains[choice], color=COLOURS[colour], linestyle=DASHES[k - 2], linewidth=1.6)[0]
        for k, (choice, colour) in enumerate(_CHOICES.items())
    ]
    edges = [0, *changes["cut"], 1]
    best = [*changes["before"], changes["after"].iloc[-1]] if len(changes) else [gains.iloc[0].idxmax()]
    for low, high, choice in zip(edges, edges[1:], best, strict=False):
        ax.axvspan(low, high, color=COLOURS[_CHOICES[choice]], alpha=0.12, linewidth=0)
    research = gains[["only in research", "approve with research"]].max(axis=1)
    height = max(research.max(), -research.iloc[research.to_numpy().argmax()], -research.min() / 4) or 1
    ax.set_ylim(-0.7 * height if research.max() > 0 else -2 * height, 1.35 * height)
    for k, cut in enumerate(changes["cut"]):
        ax.axvline(cut, color=GREY, linewidth=0.6)
        ax.annotate(
            f" {cut:.0%}", (cut, 0.97 - 0.09 * (k % 2)), xycoords=("data", "axes fraction"), va="top", fontsize="small"
        )
    ax.set_xlim(0, min(max(1.3 * max(edges[:-1]), 0.1), 1) if len(changes) else 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
    legend(ax, handles, [choice.capitalize() for choice in _CHOICES])
    return ax


def best_by_price(bands: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """A bar for each `threshold`, coloured by the `choice` that is best from the cut `start` to the cut `end`."""
    from matplotlib.ticker import PercentFormatter

    ax, rows = axes(ax, "Cut in the price", "", 2), list(bands["threshold"].unique())
    right = min(1.3 * bands["start"].max(), 1) or 1
    handles = {}
    for threshold, choice, start, end in bands[["threshold", "choice", "start", "end"]].to_numpy():
        y, k = rows.index(threshold), list(_CHOICES).index(choice)
        look: dict[str, Any] = {"color": COLOURS[_CHOICES[choice]], "hatch": HATCHES[k], "edgecolor": "white"}
        handles[choice] = ax.barh(y, end - start, 0.5, left=start, alpha=0.6, **look)
        if start:  # a label that would run into the next ends at its own mark, and the next begins at its
            before = bands["start"][(bands["threshold"] == threshold) & bands["start"].between(0, start, "neither")]
            side = "right" if end - start < right / 12 else "left" if start - before.max() < right / 12 else "center"
            ax.annotate(f" {start:.1%} ", (start, y - 0.27), ha=side, va="bottom", fontsize="small")
    ax.set_yticks(range(len(rows)), rows, **LITERAL)
    ax.set(xlim=(0, right), ylim=(len(rows) - 0.55, -0.7))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(False, axis="y")
    shown = [choice for choice in _CHOICES if choice in handles]
    legend(ax, [handles[choice] for choice in shown], [choice.capitalize() for choice in shown], columns=4)
    return ax
