"""The commands' flags and help."""

import argparse
from collections.abc import Collection
from typing import Any, NoReturn

from voi._analysis.best_groups import MOST
from voi._cli.designs import add_plan, add_study
from voi._cli.values import PAIRS, add_flag, amounts, is_stepped, number, numbers
from voi._core.errors import InputError
from voi._core.messages import say
from voi._core.shell import words_in
from voi._core.version import __version__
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
DIRECT = ("evpi", "stratify", "implementation")  # the commands that need no method of estimation


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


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


def _run(commands: Any) -> None:
    command = commands.add_parser(
        "run",
        help="make a PSA with every input, by running an Excel model",
        description="Make a PSA with every input, by running an Excel model. The workbook is not changed.",
        epilog="example: voi run model.xlsm --costs old=Results!B2 new=Results!B3 --effects old=Results!C2 "
        "new=Results!C3 -o psa.csv",
        usage="voi run file [options]",
        allow_abbrev=False,
    )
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


def _data(command: argparse.ArgumentParser) -> None:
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


def _document(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the document")
    for field in (*DOCUMENT.values(), DECISION["health"], INPUTS["no_gam"]):
        add_flag(group, field)
    group.add_argument("--labels", metavar="FILE", help="a table with the columns name, label and, if wanted, group")


def _analysis(commands: Any, name: str, purpose: str, example: str) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example: voi {name} {example}",
        usage=f"voi {name} [file] [options]",
        allow_abbrev=False,
    )
    _data(command)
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
    return command


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="voi", description="Value-of-information analysis for health economics.")
    top.add_argument("--version", action="version", version=f"voi {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    groups: dict[str, Any] = {"nargs": "+", "action": "append", "metavar": "INPUT"}
    groups["help"] = "inputs learned together; repeat the flag for more groups (default: each input in turn)"
    informed = "the inputs that the study informs; control first"
    one_group: dict[str, Any] = {"nargs": "+", "action": _LastGroup, "metavar": "INPUT", "help": informed}
    summaries = "simulated study results, a row for each draw: a file, a sheet, or columns among the inputs"

    def simple(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")

    app = simple("app", "the whole analysis in your browser, with no code; nothing leaves this machine")
    app.add_argument("files", nargs="*", metavar="FILE", help="a PSA to open, and any settings that were saved")
    app.add_argument("--port", type=int, default=0, metavar="N", help="by default 0, for any that is free")
    app.add_argument("--no-browser", action="store_true", help="only print the address")
    _run(commands)
    _analysis(commands, "evpi", "the value of removing all uncertainty", "psa.xlsx --wtp 10000:50000:10000")
    _analysis(
        commands, "evppi", "the value of learning inputs exactly", "psa.xlsx --wtp 20000 --pars p1 p2"
    ).add_argument("--pars", **groups)
    evsi = _analysis(
        commands, "evsi", "the value of a study", "psa.xlsx --wtp 20000 --study binomial --pars p1 --n 50 100"
    )
    evsi.add_argument("--summaries", nargs="+", metavar="WHERE", help=summaries)
    evsi.add_argument("--pars", **one_group)
    add_study(evsi)
    compare = _analysis(
        commands, "compare", "several methods side by side", "psa.xlsx --wtp 20000 --pars p1 p2 -o compare.html"
    )
    compare.add_argument("--summaries", nargs="+", metavar="WHERE", help=summaries)
    compare.add_argument("--pars", **groups)
    add_study(compare)
    compare.add_argument("--methods", nargs="+", default=USUAL, metavar="METHOD", help=f"default: {' '.join(USUAL)}")
    report = _analysis(commands, "report", "a document to hand in", "psa.xlsx --wtp 20000 --currency £ -o report.docx")
    report.add_argument("--settings", metavar="FILE", help="run the analysis in a .toml file, as `voi app` saves")
    report.add_argument("--pars", **groups).help = f"{groups['help']}. With --study, {informed}"
    design = _analysis(
        commands,
        "design",
        "whether a study is worth its cost, and its best size",
        "psa.xlsx --wtp 20000 --study two-arm-binary --pars p1 p2 --population 5000 --horizon 10 "
        "--fixed-cost 300000 --cost-per-participant 600",
    )
    design.add_argument("--pars", **one_group)
    _analysis(
        commands, "groups", "the few inputs that are worth the most together", "psa.xlsx --wtp 20000"
    ).add_argument("--most", type=int, default=MOST, help=f"the size of the largest set (default {MOST})")
    stratified = "psa.xlsx --wtp 20000 --subgroups age --subgroup-shares 0.4 0.6"
    _analysis(commands, "stratify", "the gain from deciding for each subgroup apart", stratified)
    today = "psa.xlsx --wtp 20000 --current old=0.9 new=0.1"
    implementation = _analysis(commands, "implementation", "the gain from giving everyone the best option", today)
    add_flag(implementation, CURRENT, required=True)
    cuts = "psa.xlsx --wtp 20000 --price-of new --spend drug --cuts 0:0.5:0.1"
    price = _analysis(commands, "price", "the decision, its risk and any trial at each cut in a price", cuts)
    price.add_argument("--pars", **one_group)
    _extra(price, EXTRAS["price"]._replace(fields=PRICE), required=("price_of", "spend"))
    access = _analysis(
        commands,
        "access",
        "whether to approve an option, reject it, or do either while a study runs",
        "psa.xlsx --wtp 20000 --price-of new --spend drug --study two-arm-binary --pars p1 p2 --population 5000 "
        "--horizon 10 --recruitment 400 --fixed-cost 300000 --cost-per-participant 600",
    )
    access.add_argument("--pars", **one_group)
    _extra(access, EXTRAS["price"], required=["price_of"])
    for extra in EXTRAS.values():
        _extra(report, extra)
    for command in (report, design, access):
        _document(command)
    for command in (report, design, price, access):
        add_study(command)
        add_plan(command)

    _data(simple("inspect", "the ways in which a file can be read, the likeliest first"))
    demo = simple("demo", "the EVSI of a wound-dressing trial beside its published value")
    demo.add_argument("--save", metavar="FILE.csv", help="also write an example PSA, to try the other commands on")
    simple("doctor", "what was found of R, mgcv and rpy2, and how to mend what is missing")
    paper = simple("paper", "rerun Hironaka and Goda's experiments; run it again to resume")
    paper.add_argument("--quick", action="store_true", help="few replicates and small sizes: about a minute")
    paper.add_argument(
        "--folder", default="paper-runs", help="for saved estimates, the table and the figures (default paper-runs)"
    )
    paper.add_argument("--replicates", type=int, help="default 100, or 5 with --quick")
    paper.add_argument(
        "--largest",
        nargs="+",
        default=[],
        metavar="METHOD=POWER",
        help="stop a method at 2^POWER rows, as in gam=16; 0 leaves it out",
    )
    paper.add_argument("--jobs", type=int, default=-1, help="worker processes (default: one on each core)")
    return top


def given_flags(a: argparse.Namespace) -> dict[str, Any]:
    """The flags that have a value, by their names in the parser."""
    return {name: value for name, value in vars(a).items() if value is not None and name != "command"}


def own_flags(text: str) -> dict[str, Any]:
    """The flags that were given in quotes, for a candidate, a sub-study, a subgroup or a scenario."""
    try:
        words = words_in(text)
    except ValueError as error:
        raise InputError(say("Cannot read the flags in {!r}: {}.", text, str(error))) from None
    return given_flags(parser().parse_args(["design", *words]))
