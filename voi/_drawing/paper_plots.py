"""Mean squared error against the number of rows, laid out as in Hironaka and Goda's figures."""

import io

import numpy as np
import pandas as pd

from voi._drawing.style import axes, line


def figure(table: pd.DataFrame, title: str) -> bytes:
    """A PNG with a panel for each setting. `table["method"]` is categorical, so that colours agree between figures."""
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(8, 6.2), layout="constrained")
    handles = {}
    for ax, (setting, panel) in zip(canvas.subplots(2, 2).flat, table.groupby("setting", sort=False), strict=True):
        axes(ax, "Rows N", "Mean squared error").set_title(str(setting), fontsize="medium")
        for k, method in enumerate(table["method"].cat.categories):
            if len(own := panel[panel["method"] == method]):
                handles[method] = ax.errorbar(
                    own["rows"], own["mse"], own["mse_se"], marker="os^Dv"[k], markersize=4, **line(k)
                )
        ax.set_xscale("log", base=2)
        ax.set_yscale("log")
        ax.set_xticks(np.unique(panel["rows"]))
    canvas.suptitle(f"{title}; {table['replicates'].iloc[0]} replicates, bars of one standard error", fontsize="medium")
    canvas.legend(handles.values(), handles, loc="outside lower center", ncols=5, frameon=False)
    canvas.savefig(image := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()
