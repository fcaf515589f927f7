"""A study must not be simulated from fillers, which stand for the inputs that a scenario's model does not have."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import Arg, Message, Phrase, advice, say
from voi._data.fillers import Fillers
from voi._estimators.base import Predictors
from voi.studies import Study

_OWN_CURVES = Phrase(
    python="Survival({scenario: curve, ...})",
    r='voi_study("Survival", list(scenario = curve, ...))',
    command="--study parametric",
    app="the study “Time to an event, on a parametric curve for each scenario”",
)


def _about(lacking: Mapping[str, Sequence[str]], reads: str) -> Message:
    names = dict.fromkeys(name for names in lacking.values() for name in names)
    return say(
        "The study {reads} {names}, which {scenarios} {lack}. Those rows hold fillers from the other models, so the "
        "data would not come from the model that is true.{rival} If every model has the quantity, add it to every "
        "model's inputs.{borrow}",
        reads=reads,
        names=listing(names),
        scenarios=say("the {} {}", "scenario" if len(lacking) == 1 else "scenarios", listing(lacking)),
        lack="lacks" if len(lacking) == 1 else "lack",
        rival=advice(" For rival survival curves, give each scenario its own, with {}.", _OWN_CURVES),
        borrow=advice(" If those models only leave it unused, join the scenarios with {}.", Arg("borrow_inputs", True)),
    ).about("study")


def check_named_inputs(study: Study, fillers: Fillers) -> None:
    """Refuse a design that is known to read a filler."""
    read = {
        label: [name for name in study._reads_in(label) if name in names] for label, names in fillers.that_count.items()
    }
    if any(read.values()):
        raise InputError(_about({label: names for label, names in read.items() if names}, "reads"))


def check_summaries(summaries: Predictors, fillers: Fillers) -> None:
    """Refuse summaries that were plainly simulated from fillers."""
    if shown := fillers.shown_by(np.column_stack(summaries.columns)):
        raise InputError(_about(shown, "reads"))


def _same(one: Predictors, other: Predictors) -> bool:
    return one.names == other.names and all(map(np.array_equal, one.columns, other.columns))


def doubts_of_own_code(
    study: Study, simulate: Callable[[pd.DataFrame], Predictors], fillers: Fillers
) -> tuple[str, ...]:
    """Try a user's function, which may rightly read each scenario's own inputs in that scenario's rows.

    It reads no filler if it gives the same results when they are moved. Other results are no proof that it does, as
    it may draw for every row and keep some, so it is refused only if its results go with the fillers.
    """
    summaries = simulate(fillers.inputs.copy())

    def changes_with(some: Fillers) -> bool:
        try:
            return not _same(summaries, simulate(some.moved()))
        except Exception:  # one column of a curve, moved alone, may be impossible; and then it was read
            return True

    if not changes_with(fillers):
        return ()
    check_summaries(summaries, fillers)
    if _same(summaries, simulate(fillers.inputs.copy())):
        suspects = fillers.only([name for name in fillers.names if changes_with(fillers.only([name]))])
    else:  # it has random numbers of its own, so only its word is left
        suspects = fillers.only(study.pars)
    return (_about(suspects.that_count, "may read"),) if suspects.that_count else ()
