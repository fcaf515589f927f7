"""Whether a command reads a saved PSA, runs a model, or starts from a meta-analysis."""

from collections.abc import Mapping
from typing import Any

from voi._cli import effect, model, reading
from voi._core.code import flag_of
from voi._core.errors import InputError, ListingError, without_doubts
from voi._core.messages import message_of, say
from voi._data.psa import provenance_of, with_provenance
from voi._io.read import is_model
from voi._settings.program import Program
from voi._settings.settings import Settings, picked
from voi._settings.sources import EffectSource, FileReading, ModelSource, Source


def _opened(source: Source) -> Program:
    program = Program(Settings(source))
    with without_doubts():  # the doubts are among the notes, which are printed
        _ = program.psa
    return program


def _run(flags: Mapping[str, Any]) -> Program:
    if "file" not in flags:
        raise InputError("Name the workbook to run.")
    return _opened(ModelSource([], {"path": flags["file"]} | model.arguments(flags)))


def _needs_inputs(command: str, flags: Mapping[str, Any]) -> bool:
    if command in ("evppi", "groups") or (command == "compare" and "summaries" not in flags):
        return True
    spends = [flags.get("spend", ""), *(spend for _, spend, _ in flags.get("agreed_discount", ()))]
    return any(name in flags for name in ("pars", "study", "candidate")) or any("!" in spend for spend in spends)


def _saying(program: Program, note: str) -> Program:
    program.value.keep(program.read, with_provenance(program.psa, provenance_of(program.psa).saying(notes=[note])))
    return program


def opened(command: str, flags: Mapping[str, Any]) -> Program:
    """A program with its PSA made. Unless a run is asked for, a model is run only if its saved PSA will not serve."""
    if "from_effect" in flags:
        return _opened(EffectSource([], effect.arguments(flags)))
    if idle := list(picked(flags, effect.ONLY_FOR_AN_EFFECT)):
        raise InputError(f"{flag_of(idle[0])} has no use without --from-effect. Give that, or leave it out.")
    if command == "run" or any(name in flags for name in model.ASK_FOR_A_RUN):
        return _run(flags)
    may_run = not any(name in flags for name in model.OF_A_SAVED_PSA)
    try:
        saved = _opened(FileReading([], reading.with_path(flags)))
    except InputError as unread:
        if not (may_run and is_model(flags.get("file"))):
            raise
        try:
            return _saying(_run(flags), "The model was run, as no saved PSA could be read with these flags.")
        except InputError as unrun:
            both = say("As a saved PSA: {}\nAs a model: {}", message_of(unread), message_of(unrun))
            raise ListingError(both) from None
    if saved.psa.inputs is None and _needs_inputs(command, flags) and may_run and is_model(flags.get("file")):
        return _saying(_run(flags), "The model was run, as its saved PSA has no inputs.")
    return saved
