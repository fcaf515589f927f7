"""The commands that take no PSA from their flags."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

import voi
from voi._core.errors import InputError, whole
from voi._core.format import as_text
from voi._core.messages import File, say
from voi._core.output import write_whole
from voi._drawing.paper_plots import figure
from voi.examples._rehabilitation import as_csv
from voi.examples._reproduce import METHODS, SMALLEST_POWER, reproduce

FULL = {"simple": 20, "sparsegrid": 20, "gam-additive": 16, "gam": 14, "guided": 16}
QUICK = {"simple": 14, "sparsegrid": 14, "gam-additive": 12, "gam": 10, "guided": 12}


def demo(a: Namespace) -> None:
    problem, rows = voi.examples.Dressing("EvSvGvA", 200), 100_000
    print("Four ways to dress a surgical wound. What is a four-arm trial of 200 people worth, in pounds per patient?")
    print("(The first run compiles voi's inner loops, which takes up to a minute.)\n", flush=True)
    psa, summaries = problem.sample(rows)
    results = [voi.evsi(psa, summaries), voi.evsi(psa, summaries, method="sparsegrid"), voi.evpi(psa)]
    table = pd.concat([result.to_frame() for result in results]).drop(columns="pars")
    table["reference"] = [problem.evsi, problem.evsi, problem.evpi]
    print(
        as_text(
            f"From {rows:,} simulations, with 95% intervals, beside Hironaka and Goda's reference values", table, []
        )
    )
    if a.save:
        if Path(a.save).exists() or Path(a.save).suffix.lower() != ".csv":
            raise InputError(say("--save needs the name of a new .csv file, not {}.", File(a.save)))
        write_whole(a.save, as_csv())
        print(f"\nWrote an example PSA. Try: voi report {a.save} --wtp 20000")


def app(a: Namespace) -> None:
    from voi._app.server import serve

    serve(a.files, a.port, not a.no_browser)


def doctor(a: Namespace) -> None:
    from r_bridge.doctor import examine

    lines, ready = examine()
    print(f"voi {voi.__version__}", *lines, sep="\n")
    print(
        "The GAM methods are ready." if ready else "The GAM methods cannot run yet. All other methods work without R."
    )


def paper(a: Namespace) -> None:
    from r_bridge.doctor import examine

    largest = dict(QUICK if a.quick else FULL)
    for item in a.largest:
        name, _, power = item.partition("=")
        if name not in METHODS or not power.isdecimal() or int(power) > 24:
            raise InputError(
                f"--largest takes METHOD=POWER, with a power up to 24 and one of {', '.join(METHODS)}; not {item!r}."
            )
        largest[name] = int(power)
    if not examine()[1]:
        print("The GAMs are left out, because R or mgcv is missing. See `voi doctor`.")
        largest |= {"gam": 0, "gam-additive": 0}
    if max(largest.values()) < SMALLEST_POWER:
        raise InputError(f"Nothing to run: the smallest size is 2^{SMALLEST_POWER} rows. Raise --largest.")
    usual = 5 if a.quick else 100
    replicates = whole(usual if a.replicates is None else a.replicates, "replicates", 2)
    folder = Path(a.folder)
    table = reproduce(folder, largest, replicates, a.jobs)
    table["method"] = pd.Categorical(table["method"], list(METHODS))
    write_whole(folder / "errors.csv", table.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
    for name, own in table.groupby("problem", sort=False):
        write_whole(folder / f"{name}.png", figure(own, "Problem 1" if name == "coin" else f"Problem 2, {name}"))
    common = table[table["rows"] == table.groupby("method", observed=True)["rows"].max().min()]
    errors = common.pivot_table("mse", ["problem", "setting"], "method", sort=False, observed=True)
    errors = errors.reindex(pd.MultiIndex.from_frame(common[["problem", "setting"]].drop_duplicates()))
    print(f"Mean squared error at {common['rows'].iloc[0]:,} rows, over {replicates} replicates")
    print(errors.to_string(float_format="{:.3g}".format, na_rep=""))
    print(f"All sizes are in {folder / 'errors.csv'}, and three figures beside it.")
