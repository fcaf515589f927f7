"""The commands that work on a PSA."""

from argparse import Namespace
from contextlib import nullcontext
from typing import Any

import voi
from voi._cli import output, reading, saved
from voi._cli.arguments import given_flags
from voi._cli.filling import values_of
from voi._cli.flags import DIRECT
from voi._cli.opening import opened
from voi._cli.summaries import read_summaries
from voi._cli.voice import CommandVoice
from voi._core.code import Call, flag_of
from voi._core.errors import InputError, without_doubts
from voi._core.messages import joined, say
from voi._core.output import check_target
from voi._data.provenance import terms_in_words
from voi._data.psa import provenance_of, scale_of
from voi._io.access import is_file
from voi._io.draws.alternatives import offer_to_join
from voi._io.readings.reading import described
from voi._settings.program import Program
from voi._settings.settings import Settings, picked
from voi._settings.sources import EffectSource, FileReading

_OF_A_DOCUMENT = ("title", "marking", "labels", "health", "no_gam")
_ONLY_IN_A_REPORT = {"design": _OF_A_DOCUMENT, "access": (*_OF_A_DOCUMENT, "currency")}  # by command


def program_of(a: Namespace) -> Program:
    """The PSA is read first, since a pattern such as --pars 'p_*' stands for some of its inputs."""
    flags = given_flags(a)
    first = opened(a.command, flags)
    source = first.settings.source
    if a.command in DIRECT and "seed" in flags and isinstance(source, FileReading):
        raise InputError(f"`voi {a.command}` draws nothing at random from a saved PSA. Leave --seed out.")
    values = values_of(flags, first.psa)
    if isinstance(source, EffectSource):
        values.pop("unit", None)  # the PSA has it
        if "pars" not in flags and "candidate" not in flags:
            values = source.trials.get(values.get("study", ""), {}) | values
    program = Program(Settings(source, values), first.value, flags.get("jobs"))
    with without_doubts():  # the doubts about the terms are among the notes, which are printed
        _ = program.psa
    return program


def _sources(a: Namespace, program: Program) -> list[Any]:
    """Every file that must not be overwritten. The output is checked against them now, before any long work."""
    sources = [*program.paths, *filter(is_file, getattr(a, "summaries", None) or [])]
    if a.output is not None:
        check_target(a.output, sources)
    return sources


def _call(a: Namespace, program: Program, notes: list[str]) -> Call:
    match a.command:
        case "evpi":
            return program.evpi()
        case "stratify":
            return program.stratifying()
        case "implementation":
            return program.implementation()
        case "evppi":
            return program.evppi()
        case "groups":
            return program.best_groups(a.most)
        case "evsi":
            return program.evsi(read_summaries(a, program.psa, notes))
        case "compare":
            return program.compare(a.methods, read_summaries(a, program.psa, notes))
        case "price":
            return program.price_cuts()
        case "access":
            return program.access()
        case _:
            return program.design


def measure(a: Namespace, voice: CommandVoice) -> None:
    is_report = output.form_of(a) in output.DOCUMENTS and a.command in _ONLY_IN_A_REPORT
    if not is_report and (idle := list(picked(given_flags(a), _ONLY_IN_A_REPORT.get(a.command, ())))):
        raise InputError(f"{flag_of(idle[0])} belongs to a document. Give -o with an .html or .docx file.")
    program = program_of(a)
    if a.unit is not None and not is_report and not scale_of(program.psa).health:
        raise InputError("--unit is for outputs that are health alone, or labels a document. Leave it out.")
    sources, notes = _sources(a, program), [*provenance_of(program.psa).assumptions, *provenance_of(program.psa).notes]
    if terms := terms_in_words(provenance_of(program.psa).terms):
        notes.append(say("The results are with {}.", joined(terms, " and ")))
    if program.ignores_threshold:
        notes.append("The outputs are net benefits already, so --wtp does not change them.")
    call = _call(a, program, notes)
    if is_report and a.command == "access":  # the report values the choices itself
        call = program.report(a.output)
    result = program.value(call)
    voice.tell(*notes)  # only now, so that an error is the one line on standard error
    if is_report and a.command == "design":
        program.value(program.design_report(a.output))
    elif not is_report:
        output.show(output.PriceTable(result) if a.command == "price" else result, a, notes, voice, sources)
    if a.output is not None:
        print(f"Wrote {a.output}")


def report(a: Namespace, voice: CommandVoice) -> None:
    with nullcontext(program_of(a)) if a.settings is None else saved.program_of(a) as program:
        _sources(a, program)
        program.value(program.report(a.output))
        voice.tell(*provenance_of(program.psa).notes)
    print(f"Wrote {a.output}")


def inspect(a: Namespace, voice: CommandVoice) -> None:
    if a.file is None:
        raise InputError("Name the file to inspect.")
    found = voi.readings(a.file, **reading.arguments(given_flags(a)))
    for k, one in enumerate(found, 1):
        print(f"{k}. {voice.render(described(one))}")
    if offer := offer_to_join(one.arguments for one in found):
        print(voice.line(offer))
