"""What the plots share. Text from the data is never read as mathematics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours. Dashes tell more than seven lines apart, and help in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def line(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % len(DASHES)]}


def short(name: str, most: int = 40) -> str:
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    return name if len(name) <= most else f"{name[: most - 15]}…{name[-14:]}"


def in_money(label: str, currency: str) -> str:
    return f"{label} ({currency or 'money units'})"


def threshold_label(currency: str, unit: str | None = None) -> str:
    return in_money(f"Willingness to pay per {unit or 'unit of effect'}", currency)


def axes(ax: "Axes | None", x: str, y: str, height: float = 4.0) -> "Axes":
    from matplotlib.ticker import FuncFormatter

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.8, height), layout="constrained")[1]
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.12g}"))
    ax.locator_params(nbins=6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def legend(ax: "Axes", handles: Sequence[Any], names: Sequence[str], most: int = 40, columns: int = 0) -> None:
    """Put a legend above the plot, where it hides nothing.

    The names go in afterwards, as matplotlib drops a name that starts with an underscore.
    """
    names = [short(name, most) for name in names]
    columns = columns or max(1, min(4, 64 // (max(map(len, names)) + 6)))
    box = ax.legend(
        handles,
        ["-"] * len(names),
        frameon=False,
        fontsize="small",
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)
