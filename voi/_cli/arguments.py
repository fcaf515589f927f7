"""The commands, with the purpose, example and flags of each; and their parser."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, NoReturn

from voi._cli.designs import add_plan, add_study
from voi._cli.flags import (
    add_access,
    add_analysis,
    add_app,
    add_current,
    add_data,
    add_demo,
    add_document,
    add_informed,
    add_methods,
    add_most,
    add_paper,
    add_pars,
    add_price,
    add_report,
    add_run,
    add_summaries,
)
from voi._core.errors import InputError
from voi._core.messages import say
from voi._core.shell import words_in
from voi._core.version import __version__

Flags = Callable[[argparse.ArgumentParser], None]  # adds some flags to a command


class _Command(NamedTuple):
    name: str
    purpose: str
    flags: tuple[Flags, ...] = ()
    example: str = ""
    usage: str = "[file] [options]"


def _analysing(name: str, purpose: str, example: str, *flags: Flags) -> _Command:
    return _Command(name, purpose, (partial(add_analysis, name=name), *flags), example)


_COMMANDS = (
    _Command("app", "the whole analysis in your browser, with no code; nothing leaves this machine", (add_app,)),
    _Command(
        "run",
        "make a PSA with every input, by running an Excel model; the workbook is not changed",
        (add_run,),
        "model.xlsm --costs old=Results!B2 new=Results!B3 --effects old=Results!C2 new=Results!C3 -o psa.csv",
        "file [options]",
    ),
    _analysing("evpi", "the value of removing all uncertainty", "psa.xlsx --wtp 10000:50000:10000"),
    _analysing("evppi", "the value of learning inputs exactly", "psa.xlsx --wtp 20000 --pars p1 p2", add_pars),
    _analysing(
        "evsi",
        "the value of a study",
        "psa.xlsx --wtp 20000 --study binomial --pars p1 --n 50 100",
        add_summaries,
        add_informed,
        add_study,
    ),
    _analysing(
        "compare",
        "several methods side by side",
        "psa.xlsx --wtp 20000 --pars p1 p2 -o compare.html",
        add_summaries,
        add_pars,
        add_study,
        add_methods,
    ),
    _analysing(
        "report",
        "a document to hand in",
        "psa.xlsx --wtp 20000 --currency £ -o report.docx",
        add_report,
        add_document,
        add_study,
        add_plan,
    ),
    _analysing(
        "design",
        "whether a study is worth its cost, and its best size",
        "psa.xlsx --wtp 20000 --study two-arm-binary --pars p1 p2 --population 5000 --horizon 10 "
        "--fixed-cost 300000 --cost-per-participant 600",
        add_informed,
        add_document,
        add_study,
        add_plan,
    ),
    _analysing("groups", "the few inputs that are worth the most together", "psa.xlsx --wtp 20000", add_most),
    _analysing(
        "stratify",
        "the gain from deciding for each subgroup apart",
        "psa.xlsx --wtp 20000 --subgroups age --subgroup-shares 0.4 0.6",
    ),
    _analysing(
        "implementation",
        "the gain from giving everyone the best option",
        "psa.xlsx --wtp 20000 --current old=0.9 new=0.1",
        add_current,
    ),
    _analysing(
        "price",
        "the decision, its risk and any trial at each cut in a price",
        "psa.xlsx --wtp 20000 --price-of new --spend drug --cuts 0:0.5:0.1",
        add_informed,
        add_price,
        add_study,
        add_plan,
    ),
    _analysing(
        "access",
        "whether to approve an option, reject it, or do either while a study runs",
        "psa.xlsx --wtp 20000 --price-of new --spend drug --study two-arm-binary --pars p1 p2 --population 5000 "
        "--horizon 10 --recruitment 400 --fixed-cost 300000 --cost-per-participant 600",
        add_informed,
        add_access,
        add_document,
        add_study,
        add_plan,
    ),
    _Command("inspect", "the ways in which a file can be read, the likeliest first", (add_data,)),
    _Command("demo", "the EVSI of a wound-dressing trial beside its published value", (add_demo,)),
    _Command("doctor", "what was found of R, mgcv and rpy2, and how to mend what is missing"),
    _Command("paper", "rerun Hironaka and Goda's experiments; run it again to resume", (add_paper,)),
)


class _Parser(argparse.ArgumentParser):
    """A command gets its flags only when it is the one that was typed, as there are hundreds in all."""

    flags_to_add: tuple[Flags, ...] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        for add in self.flags_to_add:
            add(self)
        self.flags_to_add = ()
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="voi", description="Value-of-information analysis for health economics.")
    top.add_argument("--version", action="version", version=f"voi {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, flags, example, usage in _COMMANDS:
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        command.flags_to_add = flags
        if example:
            command.epilog, command.usage = f"example: voi {name} {example}", f"voi {name} {usage}"
            command.allow_abbrev = False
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
