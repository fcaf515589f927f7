"""Reading a large CSV against pandas and a large workbook against calamine; and both at ten times the size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from python_calamine import CalamineWorkbook
from timing import best_times, peak_bytes, report

import voi


def save(path, rows):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, 96))).add_prefix("x")
    for k, name in enumerate(["cost old", "cost new", "QALY old", "QALY new"]):
        table[name] = (20 + table.iloc[:, k : k + 9].sum(axis=1)) * (1000 if k < 2 else 0.3)
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("PSA")
    for row in [list(table), *table.to_numpy().tolist()]:
        sheet.append(row)
    book.save(path)
    return path


def calamine(path):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for ending, rows, peer in (("csv", 100_000, pd.read_csv), ("xlsx", 10_000, calamine)):
            path = save(Path(folder, f"psa.{ending}"), rows)
            calls = {"table": voi.read_table, "psa": voi.read_psa, "peer": peer}
            found = best_times(7, **{name: partial(call, path) for name, call in calls.items()})
            for name in ("table", "psa"):
                what = f"{rows:,} by 100 {ending}, read_{name} ({found[name]:.2f} s): time over {peer.__name__}'s"
                report(what, found[name] / found["peer"])
            small, large = path, save(Path(folder, f"large.{ending}"), 10 * rows)
            found = best_times(2, small=partial(voi.read_psa, small), large=partial(voi.read_psa, large))
            report("  time for ten times the rows", found["large"] / found["small"])
            used = [np.diff(peak_bytes("import voi", f"voi.read_psa({str(one)!r})"))[0] for one in (small, large)]
            report("  memory for ten times the rows", used[1] / used[0])
