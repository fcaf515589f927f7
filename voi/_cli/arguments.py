"""The commands' flags and help."""

import argparse
import math
import re
from typing import Any, NoReturn

from voi._analysis.compare import USUAL
from voi._cli.designs import STUDIES
from voi._core.errors import InputError
from voi._core.version import __version__
from voi._estimators.catalogue import METHODS

_ARGUMENT = re.compile(
    r"(?<![\w(])(net_benefit|costs|effects|inputs|weights|sheet|cells|where|decimal|encoding|draw|options?|method|wtp|n"
    r"|incremental|lower_is_better|vary|labels)=(True|False|\[[^]]*\]|\{[^}]*\})?"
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


def _name_or_number(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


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


def _study(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the study")

    def number(name: str, words: str, metavar: str | None = None, nargs: Any = None) -> None:
        group.add_argument(f"--{name}", type=_number, help=words, metavar=metavar, nargs=nargs)

    group.add_argument("--study", choices=STUDIES, metavar="DESIGN", help=", ".join(STUDIES))
    group.add_argument(
        "--n",
        "-n",
        nargs="+",
        type=_numbers,
        help="sizes, of the control arm if there is one: numbers, or FROM:TO:STEP",
    )
    number("sd", "normal designs: standard deviation of one observation")
    number("control-risk", "log-odds-ratio: chance of an event under control", "P")
    number("shares", "multi-arm: the allocation, the reference arm's first", nargs="+")
    number("follow-up", "event-counts and survival designs: in the rates' unit of time", "TIME")
    group.add_argument(
        "--hazard-ratio", type=_name_or_number, metavar="INPUT", help="weibull, curve: of the treated arm"
    )
    number("times", "curve: the time of each column in --pars", "TIME", "+")
    number("accrual", "weibull, curve: the time over which people enter", "TIME")
    number("loss-rate", "weibull, curve: the hazard of loss to follow-up", "RATE")
    number("at-risk", "weibull, curve: people left in each arm of a running trial; n then counts steps", "PEOPLE", "+")
    number("step", "the length of a step of further follow-up (default 1)", "TIME")
    group.add_argument("--prevalence", type=_name_or_number, metavar="P", help="diagnostic: a number or an input")
    number("ratio", "treated for each control (default 1)")
    number("dropout", "the share who give no data, and are still paid for", "SHARE")
    number("cluster-size", "people in each cluster", "PEOPLE")
    number("icc", "the correlation within clusters")
    number("heterogeneity", "standard deviation of the effect between the study's setting and the decision's", "SD")
    group.add_argument("--datasets", type=int, help="simulated data sets to average over (default 4; 1 in compare)")


def _plan(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "the population and the study's cost", "Repeat --population, --horizon or --discount for several cases."
    )
    cases: dict[str, Any] = {"type": _numbers, "action": "append"}
    group.add_argument("--population", metavar="PEOPLE", help="people affected each year", **cases)
    group.add_argument("--horizon", metavar="YEARS", help="years until the decision no longer matters", **cases)
    group.add_argument("--discount", metavar="RATE", help="a year (default 0.035)", **cases)
    group.add_argument(
        "--discounting", choices=["annual", "continuous"], help="annual (the default) counts the first year in full"
    )
    for name, metavar, words in (
        ("delay", "YEARS", "until the results arrive, beyond any recruitment and follow-up (default 0)"),
        ("uptake", "SHARE", "whose care follows the results (default 1)"),
        ("recruitment", "PEOPLE", "a year; recruitment and follow-up then add to the delay"),
        ("time-unit", "YEARS", "the study's unit of time (default 1)"),
    ):
        group.add_argument(f"--{name}", type=_number, metavar=metavar, help=words)
    for name in ("fixed-cost", "cost-per-participant", "cost-per-year"):
        group.add_argument(
            f"--{name}", nargs="+", type=_number, metavar="COST", help="a number, or the two ends of a 95%% range"
        )
    pairs: dict[str, Any] = {"nargs": "+", "type": _pair, "action": _Mapping}
    group.add_argument(
        "--arm-costs", metavar="ARM=COST", help="in place of --cost-per-participant: control=1000 treated=4000", **pairs
    )
    group.add_argument(
        "--arm-options", nargs="+", metavar="OPTION", help="what each arm gets, to count what participants forgo"
    )
    group.add_argument(
        "--meanwhile", metavar="OPTION", help="what other patients get until the results (default: the best now)"
    )
    group = command.add_argument_group("the search, when --n is left out")
    group.add_argument(
        "--vary", metavar="FEATURE=VALUES", help="such as ratio=0.25:4 for a range, or follow-up=1,2,5", **pairs
    )
    group.add_argument(
        "--difference", type=_number, help="show beside the best the size that a power calculation gives for it"
    )
    group.add_argument("--power", type=_number, help="default 0.9")
    group.add_argument("--alpha", type=_number, help="two-sided (default 0.05)")
    group.add_argument(
        "--candidate",
        nargs=2,
        action="append",
        metavar=("LABEL", "FLAGS"),
        help="one of several studies, with its own flags in quotes",
    )


def _population(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the population")
    group.add_argument("--population", type=_number, metavar="PEOPLE", help="people affected each year")
    group.add_argument("--horizon", type=_number, metavar="YEARS", help="years until the decision no longer matters")
    group.add_argument("--discount", type=_number, default=0.035, metavar="RATE", help="a year (default 0.035)")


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
            "-o",
            "--output",
            default="report.html",
            metavar="FILE",
            help="the .html, .docx or .xlsx file to write (default report.html)",
        )
    else:
        command.add_argument(
            "--format", choices=["table", "json", "csv"], help="by default a table, or what the output's name implies"
        )
        command.add_argument(
            "-o",
            "--output",
            metavar="FILE",
            help="write to a .txt, .csv, .json or .xlsx file" + ", or an .html or .docx document" * page,
        )
    if page:
        command.add_argument("--currency", default="", help="a sign or code for the document, such as £ or EUR")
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
    informed = "the inputs that the study informs; control first"
    summaries = "simulated study results, a row for each draw: a file, a sheet, or columns among the inputs"

    _analysis(commands, "evpi", "the value of removing all uncertainty", "psa.xlsx --wtp 10000:50000:10000")
    _analysis(
        commands, "evppi", "the value of learning inputs exactly", "psa.xlsx --wtp 20000 --pars p1 p2"
    ).add_argument("--pars", **groups)
    evsi = _analysis(
        commands, "evsi", "the value of a study", "psa.xlsx --wtp 20000 --study binomial --pars p1 --n 50 100"
    )
    evsi.add_argument("--summaries", nargs="+", metavar="WHERE", help=summaries)
    evsi.add_argument("--pars", nargs="+", metavar="INPUT", help=informed)
    _study(evsi)
    compare = _analysis(
        commands, "compare", "several methods side by side", "psa.xlsx --wtp 20000 --pars p1 p2 -o compare.html"
    )
    compare.add_argument("--summaries", nargs="+", metavar="WHERE", help=summaries)
    compare.add_argument("--pars", **groups)
    _study(compare)
    compare.add_argument("--methods", nargs="+", default=USUAL, metavar="METHOD", help=f"default: {' '.join(USUAL)}")
    report = _analysis(commands, "report", "a document to hand in", "psa.xlsx --wtp 20000 --currency £ -o report.docx")
    report.add_argument("--pars", **groups)
    report.add_argument("--title", default="Value of information", help="the heading")
    report.add_argument("--no-gam", action="store_true", help="leave out the comparison with mgcv")
    report.add_argument("--labels", metavar="FILE", help="a table with the columns name, label and, if wanted, group")
    report.add_argument("--unit", help="the unit of effect, such as QALY, if the names do not say")
    report.add_argument("--health", action="store_true", help="give values in health, not in money")
    _population(report)
    design = _analysis(
        commands,
        "design",
        "whether a study is worth its cost, and its best size",
        "psa.xlsx --wtp 20000 --study two-arm-binary --pars p1 p2 --population 5000 --horizon 10 "
        "--fixed-cost 300000 --cost-per-participant 600",
    )
    design.add_argument("--pars", nargs="+", metavar="INPUT", help=informed)
    _study(design)
    _plan(design)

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
