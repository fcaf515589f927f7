"""The few inputs that carry most of the value."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from voi._analysis.analysis import Analysis
from voi._analysis.noise import noise_in
from voi._analysis.perfect import SHORTFALL, unexplained
from voi._core.errors import InputError, whole
from voi._core.format import amount, percent
from voi._core.messages import Arg, advice, is_doubt, say
from voi._core.progress import shows_progress
from voi._core.runtime import one_by_one, serial_blas
from voi._core.types import Seed, Table
from voi._data.psa import Draws
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._estimators.estimate import Estimate
from voi._estimators.sets import FitToAll, Names, best_sets
from voi._results.best_groups import BestGroups
from voi._results.result import Part

NEARLY_ALL = 0.95  # of what all inputs together are worth
FEWEST_ROWS = 50
MOST = 8


class _Search:
    def __init__(self, analysis: Analysis, linked: list[list[str]]) -> None:
        self.analysis, self.shares = analysis, analysis.shares
        scores = analysis.decisions[0].simulations.scores
        self.fits = [FitToAll(one.contending, analysis.all_inputs, scores, linked) for one in analysis.decisions]
        self.names = frozenset(name for fit in self.fits for name in fit.names)

    def value(self, names: Names) -> float:
        return sum(share * fit.value(names) for share, fit in zip(self.shares, self.fits, strict=True))

    def is_enough(self, names: Names) -> bool:
        return self.value(names) >= NEARLY_ALL * self.value(self.names)

    def sets(self, first: Names) -> Iterator[Names]:
        return best_sets(self.fits, self.shares, first)

    def extended(self, names: Names) -> Names:
        """The set with the one input that adds most to it."""
        return max((names | {name} for name in sorted(self.names - names)), key=self.value)


def _valued(analysis: Analysis, sets: list[Names]) -> list[Estimate]:
    if not sets:
        return []
    frame = analysis.inputs(None)
    groups = [sorted(names, key=frame.columns.get_loc) for names in sets]
    return [part.estimate for part in analysis.by_group(frame, [(", ".join(one), one) for one in groups], "inputs")]


def _ranked(analysis: Analysis, names: Sequence[str]) -> dict[str, Estimate]:
    """The EVPPI of each of these inputs alone, the largest first."""
    found = zip(names, _valued(analysis, [frozenset([name]) for name in names]), strict=True)
    return dict(sorted(found, key=lambda pair: -pair[1].value[0]))


def _leaders(analysis: Analysis) -> list[str]:
    """The input with the highest clear EVPPI, and then those that may be worth as much; or none, if none is clear.

    The fit to all inputs can misjudge one that stands for others, as a point on a survival curve does.
    """
    ranked = _ranked(analysis, analysis.all_inputs.names)
    clear = [name for name, found in ranked.items() if found.interval[0][0] > 0]
    if not clear:
        return []
    least = ranked[clear[0]].interval[0][0]
    return [clear[0], *(name for name, found in ranked.items() if name != clear[0] and found.interval[1][0] >= least)]


def _chosen_in(half: Analysis, linked: list[list[str]], leaders: list[str], count: int) -> list[Names]:
    """So many sets, as half of the rows would choose them. If it stops sooner, its largest set is repeated."""
    if len(leaders) > 1:
        leaders = list(_ranked(half, leaders))
    first = frozenset(leaders[:1])
    if first and count == 1:
        return [first]
    sets = list(islice(_Search(half, linked).sets(first), count))
    return [sets[min(k, len(sets) - 1)] for k in range(count)]


def _held_out(analysis: Analysis, sets: list[Names], linked: list[list[str]], leaders: list[str]) -> dict[int, float]:
    """For each size at which a half of the rows chooses another set: what each half's choice is worth in the other."""
    halves = [analysis.take(np.flatnonzero(analysis.rows.batch % 2 == k)) for k in (0, 1)]
    if not all(len(half.table) >= FEWEST_ROWS // 5 and half.all_inputs.names for half in halves):
        return dict.fromkeys(range(len(sets)), 0.0)
    with serial_blas():
        choose = partial(_chosen_in, linked=linked, leaders=leaders, count=len(sets))
        chosen = list(one_by_one(choose, halves, analysis.suits_threads))
        sizes = [k for k, names in enumerate(sets) if any(own[k] != names for own in chosen)]
        swapped = [(half, [own[k] for k in sizes]) for half, own in zip(halves, chosen[::-1], strict=True)]
        each = list(one_by_one(lambda pair: _valued(*pair), swapped, analysis.suits_threads))
    return {k: float(np.mean([one.value for one in found])) for k, *found in zip(sizes, *each, strict=True)}


def _unflattered(found: Estimate, held_out: float) -> Estimate:
    """The estimate and lower limit, lowered to the held-out value. Halves choose worse, so the upper limit stays."""
    luck = np.maximum(found.value - held_out, 0)
    if not luck.any():
        return found
    lower, upper = found.interval
    return found.but(value=found.value - luck, levels=None).with_limits(lower - luck, upper)


def _at_least(found: Estimate, subset: Estimate) -> Estimate:
    """The estimate, raised to that of a subset of its inputs: learning more is never worth less."""
    if not (found.value < subset.value).any():
        return found
    return found.but(value=subset.value, levels=None).with_limits(*np.maximum(found.interval, subset.interval))


def _rising(search: _Search, sets: list[Names], held_out: dict[int, float]) -> tuple[list[Names], list[Estimate]]:
    """The sets and their values. A set that is worth less than the one before it is replaced by that one, extended."""
    sets, found = list(sets), _valued(search.analysis, sets)
    for k in range(len(sets)):
        if k and found[k].value[0] < found[k - 1].value[0] and not sets[k - 1] < sets[k]:
            sets[k] = search.extended(sets[k - 1])
            (found[k],) = _valued(search.analysis, [sets[k]])
        if k in held_out:
            found[k] = _unflattered(found[k], held_out[k])
        for smaller in range(k):
            if sets[smaller] < sets[k]:
                found[k] = _at_least(found[k], found[smaller])
    return sets, found


def _about_the_rest(search: _Search, largest: Names, share: float, evpi: float) -> tuple[list[str], float | None]:
    """Remarks on the value that the largest set leaves out, and the EVPPI of all inputs if that is far short."""
    analysis = search.analysis
    notes: list[str] = []
    rounded = noise_in(analysis) if analysis.coarseness.inflates.any() else None
    if rounded:
        notes.append(rounded.in_words())
    if not search.is_enough(largest):
        notes.append(
            f"The largest set holds {percent(share)} of the EVPI, and more inputs would add to that."
            + advice(" Raise {} to go on.", Arg("most", ...))
        )
    if rounded:
        return notes, None if rounded.of_all_inputs is None else float(rounded.of_all_inputs[0])
    if max(share * evpi, search.value(search.names)) >= (1 - SHORTFALL) * evpi:
        return notes, None
    inputs = analysis.all_inputs
    kept = inputs.select([k for k, name in enumerate(inputs.names) if name in search.names])
    found = unexplained(analysis, kept)
    if found is None:
        if search.is_enough(largest) and share < 1 - 2 * SHORTFALL:
            notes.append(
                f"The largest set holds {percent(share)} of the EVPI, and the search found no input that adds to it. "
                "Some inputs may be missing from the table, or the rows too few to show how they matter. Use more rows."
            )
        return notes, None
    together = float(found.evppi[0])
    notes.append(
        f"All the inputs together fall well short of the EVPI: they are worth {amount(together)}, which is "
        f"{percent(together / evpi)} of it. Some inputs are missing from the table, or the model simulates patients, "
        "whose noise inflates the EVPI. Add the missing inputs, or simulate more patients for each row. If neither "
        "is so, an input acts too irregularly to be fitted, as the number of a bootstrap sample does."
    )
    return notes, together


def searched(analysis: Analysis, most: int = MOST) -> BestGroups:
    analysis.inputs(None)
    if len(analysis.given.wtp) > 1:
        raise InputError(say("The best sets depend on the threshold. Give one number as {}.", Arg("wtp")))
    if len(analysis.table) < FEWEST_ROWS:
        raise InputError(f"There are too few rows for a search: {len(analysis.table)}. Give at least {FEWEST_ROWS}.")
    if not analysis.all_inputs.names:
        raise InputError("None of the inputs varies, so there is nothing to learn. Give their draws.")
    tables = [one.whole_table for one in analysis.decisions]
    linked = [block for one in tables for block in (one.blocks if one else [list(analysis.all_inputs.names)])]
    sets: list[Names] = []
    evpi = float(analysis.perfect.evpi.value[0])
    leaders = _leaders(analysis) if evpi else []
    with serial_blas():
        search = _Search(analysis, linked)
        for names in islice(search.sets(frozenset(leaders[:1])), most if evpi else 1):
            sets.append(names)
            if search.is_enough(names):
                break
    sets, found = _rising(search, sets, _held_out(analysis, sets, linked, leaders))
    order = [name for names in sets for name in analysis.all_inputs.names if name in names]  # as they first appear
    parts = [Part(", ".join(sorted(names, key=order.index)), one) for names, one in zip(sets, found, strict=True)]

    result = analysis.result("EVPPI", parts)
    frame = result.to_frame()
    frame["share"] = frame["estimate"] / evpi if evpi else np.nan
    notes, together = _about_the_rest(search, sets[-1], frame["share"].iloc[-1], evpi) if evpi else ([], None)
    return BestGroups(
        frame,
        result._parts,
        tuple(sorted((*notes, *result._remarks), key=is_doubt, reverse=True)),
        result._settings,
        _basis=result._basis,
        sets=tuple(tuple(sorted(one, key=order.index)) for one in sets),
        evpi=evpi,
        evppi_of_all_inputs=together,
        _about_the_rest=tuple(notes),
    )


@shows_progress
def best_groups(
    outputs: Draws,
    inputs: Table | None = None,
    *,
    wtp: float | None = None,
    most: int = MOST,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BestGroups:
    """The one, two, three and more inputs that are worth the most together, until nearly all the value is captured.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    inputs : table, optional
        The draws of the model's inputs, unless the outputs hold them.
    wtp : float, optional
        For costs and effects: the willingness to pay per unit of effect.
    most : int
        The size of the largest set.
    method : str or method object
        For valuing the sets: a name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    Result
        The EVPPI of the best set of each size, with its `share` of the EVPI. `sets` lists their inputs.

    Notes
    -----
    Where chance may have decided between sets, the value is lowered for that, so it can be less than `evppi` gives.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.best_groups(psa, wtp=20_000, most=2).to_frame()["pars"].tolist()
    ['p_fall_home', 'p_fall_home, p_fall_group']
    """
    analysis = Analysis.of(outputs, wtp, resolve(method), rng, n_jobs, progress)
    analysis.inputs(inputs)
    return analysis.warned(searched(analysis, whole(most, "most")))
