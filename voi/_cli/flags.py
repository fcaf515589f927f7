"""The flags, in the groups that commands share. Those of a study and its plan are in `designs.py`."""

import argparse
from collections.abc import Collection
from typing import Any

from voi._analysis.best_groups import MOST
from voi._cli.values import PAIRS, add_flag, amounts, is_stepped, number, numbers
from voi._estimators.catalogue import METHODS, USUAL
from voi._settings.fields import (
    CURRENT,
    DECISION,
    DOCUMENT,
    EXTRAS,
    INPUTS,
    JOINING,
    POOLED,
    PRICE,
    READING,
    RUNNING,
    TERMS,
    Extra,
)

_RANGE = "Numbers, or FROM:TO:STEP."
_INFORMED = "the inputs that the study informs; control first"
DIRECT = ("evpi", "stratify", "implementation")  # the commands that need no method of estimation


class _LastGroup(argparse.Action):
    """It gives a list of one group, so that --pars has the same shape in every command."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, [values])


def _meaning(group: Any) -> None:
    add_flag(group, READING["lower_is_better"])
    add_flag(group, READING["incremental"])
    group.add_argument(
        "--incremental-previous",
        dest="incremental",
        action="store_const",
        const="previous",
        help="the outputs are each a difference from the option before",
    )


def _parts(group: Any, metavar: str) -> None:
    for name, proportions, what in (
        ("subgroups", "subgroup-shares", "groups of patients who each get their own decision"),
        ("scenarios", "probabilities", "rival models"),
    ):
        group.add_argument(f"--{name}", nargs="+", metavar=metavar, help=what)
        group.add_argument(f"--{proportions}", nargs="+", metavar="P", help="in their order, or NAME=P for each")
    for field in JOINING.values():
        add_flag(group, field)


def _draws(group: Any) -> None:
    group.add_argument("--rows", type=int, metavar="N", help="the number of draws to make (default 10000)")
    group.add_argument(
        "--values",
        nargs="+",
        action="extend",
        metavar="CELL=VALUE",
        help="what to put into cells first. A formula has its own equals sign, as in 'Inputs!B5:B13==L5:L13'",
    )
    add_flag(group, RUNNING["separate_evidence"])


def _model(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "running an Excel model",
        "A workbook with RAND() is run if its saved PSA will not serve, or with any of these flags. The flags above "
        "then name cells, as in `voi run --help`.",
    )
    group.add_argument("--run", action="store_true", default=None, help="run the model, and do not read a saved PSA")
    _draws(group)


def _effect(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "a meta-analysis, in place of a file",
        "Name the event with --unit, and add --no-lower-is-better if it is a good one. A two-arm-binary, "
        "log-odds-ratio or two-arm-normal study then needs no --pars.",
    )
    group.add_argument(
        "--from-effect",
        nargs=3,
        metavar=("KIND", "LOW", "HIGH"),
        help="odds-ratio, risk-ratio or difference, and its 95%% interval for treatment against control",
    )
    group.add_argument(
        "--baseline", nargs="+", type=number, metavar="RISK", help="the risk under control, or its 95%% interval"
    )
    group.add_argument("--mcd", type=number, metavar="D", help="the least change in risk that would justify treatment")


def add_run(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", help="an xlsx or xlsm workbook whose formulas draw with RAND()")
    command.add_argument("-o", "--output", metavar="FILE", help="write the draws to a .csv or .xlsx file")
    _draws(command)
    add_flag(command, INPUTS["seed"], "Default: 0.", type=int)
    command.add_argument("--jobs", type=int, help="worker processes; -1 for one on each core")
    cells = command.add_argument_group(
        "the cells", "Each is a cell, a defined name or a formula. By default, the live row above a saved PSA."
    )
    for role in ("net-benefit", "costs", "effects"):
        words = f"each option's {role.replace('-', ' ')}"
        cells.add_argument(f"--{role}", nargs="+", metavar="OPTION=CELL", help=words)
    cells.add_argument("--inputs", nargs="+", metavar="NAME=CELL", help="cells to keep beside the sampled inputs")
    _meaning(cells)
    own = 'Give each its own value, as in old=Inputs!B3=70; or several in quotes, as in old="--values age=70 sex=1".'
    _parts(command.add_argument_group("subgroups and scenarios", own), "NAME=CELL=VALUE")


def add_data(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "the PSA",
        "Each role is a file, a sheet or R object, or columns (* stands for any text). Those left "
        "out are worked out from names and values; `voi inspect` shows how.",
    )
    group.add_argument("file", nargs="?", help="CSV, Excel, ods, R, Stata or Parquet")
    for role, what in {
        "net-benefit": "net benefits",
        "costs": "costs",
        "effects": "effects",
        "inputs": "model's inputs",
        "weights": "weights of the draws",
    }.items():
        group.add_argument(f"--{role}", nargs="+", metavar="WHERE", help=f"the {what}")
    group.add_argument("--sheet", help="the sheet or R object to read")
    group.add_argument(
        "--cells", metavar="RANGE", help="the range of the draws, such as B38:F1037; or one of their cells"
    )
    pairs: dict[str, Any] = PAIRS | {"nargs": "*"}
    group.add_argument("--where", metavar="COLUMN=VALUE", help="the rows to take from a stacked table", **pairs)
    group.add_argument("--options", metavar="NAME=WHERE", help="a file, sheet or R object for each option", **pairs)
    add_flag(group, READING["decimal"], choices=list(READING["decimal"].choices))
    add_flag(group, READING["encoding"])
    _meaning(group)
    for name in ("draw", "option"):
        group.add_argument(f"--{name}", metavar="COLUMN", help=f"in a long table, the column that names the {name}")
    parts = command.add_argument_group(
        "subgroups and scenarios",
        "Name the column or dimension that tells them apart. Or give NAME=WHERE for each: its file or sheet, or its "
        'own flags in quotes, as in men="--costs cost_m_* --effects qaly_m_*".',
    )
    _parts(parts, "WHERE")
    add_flag(parts, POOLED)


def _extra(command: argparse.ArgumentParser, extra: Extra, required: Collection[str] = ()) -> None:
    group = command.add_argument_group(extra.title.lower())
    for field in extra.fields.values():
        options: dict[str, Any] = {"required": field.name in required}
        if field.scale == "spend":  # a column may have a number for its name
            options["type"] = str
        elif is_stepped(field):
            options |= {"type": numbers, "also": _RANGE}
        add_flag(group, field, **options)


def _terms(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the terms of an appraisal")
    add_flag(group, TERMS["qaly_weight"])
    words: dict[str, Any] = {"nargs": 3, "action": "append", "type": str, "metavar": ("OPTION", "SPEND", "SHARE")}
    add_flag(group, TERMS["agreed_discount"], "As in: new drug 0.3. Repeat it for more options.", **words)


def add_document(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the document")
    for field in (*DOCUMENT.values(), DECISION["health"], INPUTS["no_gam"]):
        add_flag(group, field)
    group.add_argument("--labels", metavar="FILE", help="a table with the columns name, label and, if wanted, group")


def add_analysis(command: argparse.ArgumentParser, name: str) -> None:
    """The flags that every analysis has."""
    add_data(command)
    _model(command)
    _effect(command)
    _terms(command)
    add_flag(command, DECISION["wtp"], type=amounts, also=_RANGE)
    add_flag(command, DECISION["unit"])
    page = name in ("access", "compare", "design", "report")
    if name == "report":
        command.add_argument(
            "-o",
            "--output",
            default="report.html",
            metavar="FILE",
            help="the .html, .docx or .xlsx file to write (default report.html)",
        )
    else:
        documents = ", or an .html or .docx document" if page else ""
        command.add_argument(
            "--format", choices=["table", "json", "csv"], help="by default a table, or what the output's name implies"
        )
        command.add_argument(
            "-o",
            "--output",
            metavar="FILE",
            help=f"write to a .txt, .csv, .json or .xlsx file{documents}",
        )
    if page:
        add_flag(command, DECISION["currency"])
    add_flag(command, INPUTS["seed"], "Default: 0.", type=int)
    if name not in DIRECT:
        adjusting = command.add_mutually_exclusive_group()
        add_flag(adjusting, INPUTS["no_adjust"])
        add_flag(adjusting, INPUTS["independent"])
    if name not in (*DIRECT, "compare"):
        add_flag(command, INPUTS["method"], f"One of {', '.join(METHODS)}.")
        command.add_argument("--jobs", type=int, help="worker processes; -1 for one on each core")


def add_pars(command: argparse.ArgumentParser, or_else: str = "") -> None:
    words = "inputs learned together; repeat the flag for more groups (default: each input in turn)"
    command.add_argument("--pars", nargs="+", action="append", metavar="INPUT", help=words + or_else)


def add_informed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--pars", nargs="+", action=_LastGroup, metavar="INPUT", help=_INFORMED)


def add_summaries(command: argparse.ArgumentParser) -> None:
    words = "simulated study results, a row for each draw: a file, a sheet, or columns among the inputs"
    command.add_argument("--summaries", nargs="+", metavar="WHERE", help=words)


def add_methods(command: argparse.ArgumentParser) -> None:
    command.add_argument("--methods", nargs="+", default=USUAL, metavar="METHOD", help=f"default: {' '.join(USUAL)}")


def add_report(command: argparse.ArgumentParser) -> None:
    command.add_argument("--settings", metavar="FILE", help="run the analysis in a .toml file, as `voi app` saves")
    add_pars(command, f". With --study, {_INFORMED}")
    for extra in EXTRAS.values():
        _extra(command, extra)


def add_most(command: argparse.ArgumentParser) -> None:
    command.add_argument("--most", type=int, default=MOST, help=f"the size of the largest set (default {MOST})")


def add_current(command: argparse.ArgumentParser) -> None:
    add_flag(command, CURRENT, required=True)


def add_price(command: argparse.ArgumentParser) -> None:
    _extra(command, EXTRAS["price"]._replace(fields=PRICE), required=("price_of", "spend"))


def add_access(command: argparse.ArgumentParser) -> None:
    _extra(command, EXTRAS["price"], required=["price_of"])


def add_app(command: argparse.ArgumentParser) -> None:
    command.add_argument("files", nargs="*", metavar="FILE", help="a PSA to open, and any settings that were saved")
    command.add_argument("--port", type=int, default=0, metavar="N", help="by default 0, for any that is free")
    command.add_argument("--no-browser", action="store_true", help="only print the address")


def add_demo(command: argparse.ArgumentParser) -> None:
    command.add_argument("--save", metavar="FILE.csv", help="also write an example PSA, to try the other commands on")


def add_paper(command: argparse.ArgumentParser) -> None:
    command.add_argument("--quick", action="store_true", help="few replicates and small sizes: about a minute")
    command.add_argument(
        "--folder", default="paper-runs", help="for saved estimates, the table and the figures (default paper-runs)"
    )
    command.add_argument("--replicates", type=int, help="default 100, or 5 with --quick")
    command.add_argument(
        "--largest",
        nargs="+",
        default=[],
        metavar="METHOD=POWER",
        help="stop a method at 2^POWER rows, as in gam=16; 0 leaves it out",
    )
    command.add_argument("--jobs", type=int, default=-1, help="worker processes (default: one on each core)")
