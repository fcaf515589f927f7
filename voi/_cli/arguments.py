"""The commands' flags and help."""

import argparse
import math
import re
from typing import Any, NoReturn

from voi._analysis.compare import USUAL
from voi._core.errors import InputError
from voi._core.version import __version__
from voi._estimators.catalogue import METHODS

# Each design's class in voi.studies, the number of inputs that it takes one by one, and the flags that it needs.
STUDIES = {
    "binomial": ("Binomial", 1, ()),
    "two-arm-binary": ("TwoArmBinary", 2, ()),
    "normal-mean": ("NormalMean", 1, ("sd",)),
    "log-odds-ratio": ("LogOddsRatio", 1, ("control_risk",)),
    "multi-arm": ("MultiArm", None, ("shares", "sd")),
    "event-counts": ("EventCounts", None, ("follow_up",)),
    "survival": ("ExponentialSurvival", None, ("follow_up",)),
}


_ARGUMENT = re.compile(
    r"(?<![\w(])(net_benefit|costs|effects|inputs|weights|sheet|cells|where|decimal|encoding|draw|options?|method|wtp|n"
    r"|incremental|lower_is_better)=(True|False|\[[^]]*\]|\{[^}]*\})?"
)


def as_flags(message: str) -> str:
    """One line, with Python's arguments spelt as flags."""

    def spelt(match: re.Match[str]) -> str:
        flag, value = match[1].replace("_", "-"), match[2] or ""
        if value in ("True", "False"):
            return f"--{'no-' * (value == 'False')}{flag}"
        return f"--{flag} " + re.sub(r'[][{},"]', "", value).replace(": ", "=")

    return " ".join(_ARGUMENT.sub(spelt, message).split())


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a plain number such as 20000; put spaces between several"
        ) from None


def _numbers(text: str) -> list[float]:
    if text.count(":") != 2:
        return [_number(text)]
    start, stop, step = map(_number, text.split(":"))
    if not (step > 0 and 0 <= (stop - start) / step <= 10_000):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range FROM:TO:STEP of at most 10,000 steps")
    return [start + k * step for k in range(math.floor((stop - start) / step + 1e-9) + 1)]


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


class _Mapping(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or {}) | dict(values))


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
    group.add_argument("--cells", metavar="RANGE", help="the range of the draws, such as B38:F1037")
    pairs: dict[str, Any] = {"nargs": "*", "type": _pair, "action": _Mapping}
    group.add_argument("--where", metavar="COLUMN=VALUE", help="the rows to take from a stacked table", **pairs)
    group.add_argument("--options", metavar="NAME=WHERE", help="a file, sheet or R object for each option", **pairs)
    switch = argparse.BooleanOptionalAction
    group.add_argument("--incremental", action=switch, help="the outputs are differences from one comparator")
    group.add_argument(
        "--incremental-previous",
        dest="incremental",
        action="store_const",
        const="previous",
        help="or each from the option before",
    )
    group.add_argument("--lower-is-better", action=switch, help="less of the effect is better, as with DALYs")
    for name in ("draw", "option"):
        group.add_argument(f"--{name}", metavar="COLUMN", help=f"in a long table, the column that names the {name}")
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help=". or , where the file does not show its decimal mark"
    )
    group.add_argument("--encoding", help="for text that is neither Unicode nor Western European, such as cp1251")


def _threshold(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--wtp", nargs="+", type=_numbers, help="willingness to pay per unit of effect: numbers, or FROM:TO:STEP"
    )


def _study(command: argparse.ArgumentParser, required: bool) -> None:
    group = command.add_argument_group("the study")
    group.add_argument("--study", choices=STUDIES, required=required, metavar="DESIGN", help=", ".join(STUDIES))
    group.add_argument("--pars", nargs="+", metavar="INPUT", help="the inputs that it informs; control first")
    group.add_argument(
        "--n",
        "-n",
        nargs="+",
        type=_numbers,
        required=required,
        help="sizes, per arm (in all for multi-arm): numbers, or FROM:TO:STEP",
    )
    group.add_argument("--sd", type=_number, help="normal-mean, multi-arm: standard deviation of one observation")
    group.add_argument(
        "--control-risk", type=_number, metavar="P", help="log-odds-ratio: chance of an event under control"
    )
    group.add_argument("--shares", nargs="+", type=_number, help="multi-arm: the allocation, the reference arm's first")
    group.add_argument(
        "--follow-up", type=_number, metavar="TIME", help="event-counts, survival: in the rates' unit of time"
    )
    group.add_argument("--datasets", type=int, help="simulated data sets to average over (default 4)")


def _population(command: argparse.ArgumentParser, costs: bool) -> None:
    group = command.add_argument_group("the population" + " and the study's cost" * costs)
    group.add_argument("--population", type=_number, required=costs, metavar="PEOPLE", help="people affected each year")
    group.add_argument(
        "--horizon", type=_number, required=costs, metavar="YEARS", help="years until the decision no longer matters"
    )
    group.add_argument("--discount", type=_number, default=0.035, metavar="RATE", help="a year (default 0.035)")
    if costs:
        group.add_argument(
            "--discounting",
            choices=["annual", "continuous"],
            default="annual",
            help="annual (the default) counts the first year in full",
        )
        group.add_argument(
            "--delay", type=_number, default=0, metavar="YEARS", help="until the results arrive (default 0)"
        )
        group.add_argument(
            "--uptake", type=_number, default=1, metavar="SHARE", help="whose care follows the results (default 1)"
        )
        for name in ("fixed-cost", "cost-per-participant"):
            group.add_argument(
                f"--{name}",
                nargs="+",
                type=_number,
                required=True,
                metavar="COST",
                help="a number, or the two ends of a 95%% range",
            )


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
    _threshold(command)
    page = name in ("compare", "design", "report")
    if name == "report":
        command.add_argument(
            "-o", "--output", default="report.html", metavar="FILE", help="the page to write (default report.html)"
        )
    else:
        command.add_argument(
            "--format", choices=["table", "json", "csv"], help="by default a table, or what the output's name implies"
        )
        command.add_argument(
            "-o",
            "--output",
            metavar="FILE",
            help="write to a .txt, .csv, .json or .xlsx file" + ", or an .html page" * page,
        )
    if page:
        command.add_argument("--currency", default="", help="a sign or code for the page, such as £ or EUR")
    if name != "evpi":
        command.add_argument("--seed", type=int, default=0, help="the same seed gives the same numbers (default 0)")
    if name not in ("evpi", "compare"):
        command.add_argument("--method", default="guided", help=f"{', '.join(METHODS)} (default guided)")
        command.add_argument("--jobs", type=int, help="worker processes; -1 for one on each core")
    return command


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="voi", description="Value-of-information analysis for health economics.")
    top.add_argument("--version", action="version", version=f"voi {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    groups: dict[str, Any] = {"nargs": "+", "action": "append", "metavar": "INPUT"}
    groups["help"] = "inputs learned together; repeat the flag for more groups (default: each input in turn)"
    summaries = "simulated study results, a row for each draw: a file, a sheet, or columns among the inputs"

    _analysis(commands, "evpi", "the value of removing all uncertainty", "psa.xlsx --wtp 10000:50000:10000")
    _analysis(
        commands, "evppi", "the value of learning inputs exactly", "psa.xlsx --wtp 20000 --pars p1 p2"
    ).add_argument("--pars", **groups)
    evsi = _analysis(
        commands, "evsi", "the value of a study", "psa.xlsx --wtp 20000 --study binomial --pars p1 --n 50 100"
    )
    evsi.add_argument("--summaries", nargs="+", metavar="WHERE", help=summaries)
    _study(evsi, False)
    compare = _analysis(
        commands, "compare", "several methods side by side", "psa.xlsx --wtp 20000 --pars p1 p2 -o compare.html"
    )
    compare.add_argument("--summaries", nargs="+", metavar="WHERE", help=summaries)
    compare.add_argument("--pars", nargs="+", metavar="INPUT", help="or inputs learned together")
    compare.add_argument("--methods", nargs="+", default=USUAL, metavar="METHOD", help=f"default: {' '.join(USUAL)}")
    report = _analysis(
        commands, "report", "one HTML page to hand in", "psa.xlsx --wtp 20000 --currency £ -o report.html"
    )
    report.add_argument("--pars", **groups)
    report.add_argument("--title", default="Value of information", help="the page's heading")
    report.add_argument("--no-gam", action="store_true", help="leave out the comparison with mgcv")
    _population(report, False)
    design = _analysis(
        commands,
        "design",
        "whether a study is worth its cost, and its best size",
        "psa.xlsx --wtp 20000 --study two-arm-binary --pars p1 p2 --n 100:1000:100 --population 5000 --horizon 10 "
        "--fixed-cost 300000 --cost-per-participant 600",
    )
    _study(design, True)
    _population(design, True)

    def simple(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")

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
