"""The user's own designs, and several joined into one."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, generator, number, several, whole
from voi._core.messages import Arg, Phrase, advice, say
from voi._core.types import Array, Seed, Table
from voi._data.tables import as_frame, check_rows
from voi.studies._arms import Arms, followed_for_all, headcount
from voi.studies._base import Design, Study
from voi.studies._inputs import EACH_SHARE, names_of
from voi.studies._power import Contrast


@dataclass(unsafe_hash=True)
class Custom(Study):
    """A function that simulates a study, with what voi cannot tell from the function alone.

    Parameters
    ----------
    function : function
        `function(inputs, n, rng)` returns a row of summaries for each row of inputs.
    pars : list of str, optional
        The inputs that it informs: for the ceiling of the curve, and so that the others can be adjusted for.
    arms : float
        The number of participants is `arms * n`.
    likelihood : function, optional
        Like `Study.log_likelihood`, for the methods that need one.
    accrual, follow_up : float, optional
        For the timeline: the time over which people enter, and from the last entry to the end.

    Examples
    --------
    >>> study = voi.studies.Custom(lambda inputs, n, rng: {"k": rng.binomial(n, inputs["p"])}, pars="p")
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['k']
    """

    function: Callable[[pd.DataFrame, int, np.random.Generator], Any]
    pars: Sequence[str] = ()  # type: ignore[assignment]
    arms: float = 1
    likelihood: Callable[[pd.DataFrame, pd.DataFrame, int], Any] | None = None
    accrual: float = field(default=0, kw_only=True)
    follow_up: float = field(default=0, kw_only=True)
    _needs_all_inputs = True

    def __post_init__(self) -> None:
        if not callable(self.function) or isinstance(self.function, type):
            example = advice(" such as {}", Phrase(python="voi.studies.Binomial('p')"))
            message = say(
                "A study must be a design{}, or a function (inputs, n, rng) -> table; not {!r}.", example, self.function
            )
            raise InputError(message.about("study"))
        pars = names_of(self.pars, "pars") if self.pars is not None and len(self.pars) else ()
        in_r = getattr(self.function, "__module__", "") == "rpytools.call"
        self.pars = pars
        self._arms = number(self.arms, "arms", 0, above=True)
        self.accrual, self.follow_up = number(self.accrual, "accrual", 0), number(self.follow_up, "follow_up", 0)
        self._lives_in_r = in_r

    def __call__(self, inputs: Table, n: int, rng: Seed) -> pd.DataFrame:
        table = self.function((given := as_frame(inputs, "inputs")).copy(), whole(n, "n"), generator(rng))
        frame = as_frame(table, "The study's result")
        if len(frame) != len(given):
            raise InputError(
                f"The study returned {len(frame):,} rows for {len(given):,} rows of inputs. It must simulate one data "
                "set from each row, and return that data set's summaries as one row."
            )
        if not frame.index.equals(pd.RangeIndex(len(frame))):
            check_rows({"inputs": given, "the study's result": frame})
        return frame

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        if self.likelihood is None:
            remedy = advice(" Give {}.", Phrase(python="voi.studies.Custom(..., likelihood=...)"))
            raise InputError("This method needs the study's likelihood." + remedy)
        values = np.array(self.likelihood(summaries.copy(), inputs.copy(), n), dtype=float)
        if values.shape != (len(summaries), len(inputs)) or not np.isfinite(values.max(axis=1)).all():
            raise InputError(
                f"The likelihood must return {len(summaries)} by {len(inputs)} log likelihoods (data sets by rows of "
                f"inputs), with a finite largest value in each row; its shape is {values.shape}."
            )
        return values

    def __repr__(self) -> str:
        times = "".join(f", {name}={getattr(self, name)}" for name in ("accrual", "follow_up") if getattr(self, name))
        return f"Custom({getattr(self.function, '__name__', 'function')}, pars={self.pars}, arms={self.arms:g}{times})"


def _thinned(main: Study, part: Study, share: float) -> Study:
    """A sub-study in the main study's clusters measures only its share of the others in each person's cluster."""
    if not isinstance(part, Design) or part.cluster_size != max(arm.cluster_size for arm in main._arms_at(1)):
        return part
    part = copy(part)
    part.cluster_size = 1 + (part.cluster_size - 1) * share
    return part


def _of_a_part(k: int, topics: dict[str, str]) -> dict[str, str]:
    return {f"Part {k + 1}: {topic[0].lower()}{topic[1:]}": text for topic, text in topics.items()}


class Combined(Study):
    """Several studies at the same `n`, with independent data.

    Parameters
    ----------
    *studies : Study or function
        The parts.
    same_people : bool, optional
        Whether they are measures of one group, so that each person is paid for once.
    shares : list of float, optional
        For sub-studies, which are of the same people: the share of the first study's participants that each measures,
        as in `[1, 0.25]`.

    Examples
    --------
    >>> study = voi.studies.Combined(voi.studies.Binomial("p"), voi.studies.NormalMean("q", 1))
    >>> study({"p": [0.3, 0.4], "q": [0.2, 0.1]}, n=100, rng=0).columns.tolist()
    ['1: events p', '2: estimate q']
    """

    _shares: tuple[float, ...] | None = None

    def __init__(
        self,
        *studies: Study | Callable[..., Table],
        same_people: bool | None = None,
        shares: Sequence[float] | None = None,
    ) -> None:
        if not studies:
            raise InputError("Combined needs at least one study.")
        self._studies = [study if isinstance(study, Study) else Custom(study) for study in studies]
        self._same_people = shares is not None if same_people is None else bool(same_people)
        if shares is not None:
            self._shares = tuple(number(share, EACH_SHARE, 0, 1, above=True) for share in several(shares, "shares"))
            self._check_shares(self._shares)
            self._studies[1:] = map(partial(_thinned, self._studies[0]), self._studies[1:], self._shares[1:])
        named = [study.pars for study in self._studies]
        self.pars = tuple(dict.fromkeys(name for pars in named for name in pars)) if all(named) else ()
        self._needs_all_inputs = any(study._needs_all_inputs for study in self._studies)
        self._lives_in_r = any(study._lives_in_r for study in self._studies)

    def _check_shares(self, shares: tuple[float, ...]) -> None:
        if len(shares) != len(self._studies) or shares[0] != 1:
            raise InputError(
                say(
                    "{} needs a value for each of the {} studies, and the first is 1.",
                    Arg("shares"),
                    len(self._studies),
                )
            )
        if not self._same_people:
            remedy = advice(" Leave {} out, or {}.", Arg("same_people"), Arg("shares"))
            raise InputError("A sub-study is of the same people." + remedy)
        if any(arm.enrolled for study in self._studies[1:] for arm in study._arms_at(1)):
            raise InputError("A running trial cannot be a sub-study, as its size is set. Put it first.")

    def _parts(self, n: int) -> list[tuple[Study, int]]:
        """Each study, and its own `n`."""
        if self._shares is None:
            return [(study, n) for study in self._studies]
        main, *others = self._studies
        sizes = [
            share * main.participants(n) / study.participants(1)
            for study, share in zip(others, self._shares[1:], strict=True)
        ]
        return [(main, n), *((study, max(round(size), 1)) for study, size in zip(others, sizes, strict=True))]

    def _arms_at(self, n: int) -> Arms:
        each = [study._checked_arms(size) for study, size in self._parts(n)]
        if not self._same_people:
            return sum(each, ())
        largest = max(each, key=lambda arms: (headcount(arms), len(arms)))
        return followed_for_all(largest if self._shares is None else each[0], sum(each, ()))

    @property
    def _sized_by_n(self) -> list[Study]:
        return self._studies if self._shares is None else self._studies[:1]

    @property
    def _step(self) -> float:
        steps = [study._step for study in self._sized_by_n]
        return math.lcm(*map(int, steps)) if all(step % 1 == 0 for step in steps) else max(steps)

    @property
    def _largest(self) -> float:
        return min(study._largest for study in self._sized_by_n)

    def _entering_over(self, time: float) -> Study:
        other = copy(self)
        other._studies = [study._entering_over(time) for study in self._studies]
        return other

    @property
    def _has_own_code(self) -> bool:
        return any(study._has_own_code for study in self._studies)

    @property
    def _rate_input(self) -> str:
        return next(filter(None, (study._rate_input for study in self._studies)), "")

    def _reads_in(self, scenario: str) -> Sequence[str]:
        return list(dict.fromkeys(name for study in self._studies for name in study._reads_in(scenario)))

    def _idle(self) -> Iterator[str]:
        yield from (text for study in self._studies for text in study._idle())
        running = [any(arm.enrolled for arm in study._arms_at(1)) for study in self._studies]
        if self._shares is None and any(running) and not all(running):
            yield "n counts steps of time in the running trial, and also people in the other study." + advice(
                " To measure a share of those at risk, give {}.", Arg("shares")
            )
        if not self._same_people:
            return
        new = [study for study, is_running in zip(self._studies, running, strict=True) if not is_running]
        if len({max(arm.cluster_size for arm in study._arms_at(1)) > 1 for study in self._studies}) > 1:
            remedy = advice(" Give each its {} and {}.", Arg("cluster_size"), Arg("icc"))
            yield "The same people are in clusters in one part and not in another." + remedy
        if len({bool(study.dropout) for study in new if isinstance(study, Design)}) > 1:
            remedy = advice(" Give each its {}.", Arg("dropout"))
            yield "The same people drop out of one part, and none from another." + remedy

    def _doubts(self, inputs: pd.DataFrame) -> Iterator[str]:
        return (text for study in self._studies for text in study._doubts(inputs))

    def _described(self) -> dict[str, str]:
        if len(self._studies) == 1:
            return self._studies[0]._described()
        whom = "the same people, with independent data" if self._same_people else "separate groups of people"
        about = {"Design": f"{len(self._studies)} studies at once, of {whom}."}
        for k, study in enumerate(self._studies):
            own = study._described()
            if k and self._shares:
                own.pop("What n counts", None)
                own["Design"] = f"A sub-study of {100 * self._shares[k]:.3g}% of the participants. " + own["Design"]
            about |= _of_a_part(k, own)
        return about

    def _expected(self, inputs: pd.DataFrame, weights: Array | None, n: int) -> dict[str, str]:
        about: dict[str, str] = {}
        for k, (study, size) in enumerate(self._parts(n)):
            own = study._expected(inputs, weights, size)
            about |= _of_a_part(k, own) if len(self._studies) > 1 else own
        return about

    def _contrast(self, difference: float, inputs: pd.DataFrame, weights: Array | None) -> Contrast:
        contrast = self._studies[0]._contrast(difference, inputs, weights)
        if len(self._studies) == 1:
            return contrast
        return replace(contrast, words=contrast.words + " in the first study")

    def _simulate(self, inputs: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Array]:
        parts = zip(self._parts(n), rng.spawn(len(self._studies)), strict=True)
        tables = [study(inputs, size, own) for (study, size), own in parts]
        return {f"{k}: {name}": table[name].array for k, table in enumerate(tables, 1) for name in table.columns}

    def log_likelihood(self, summaries: pd.DataFrame, inputs: pd.DataFrame, n: int) -> Array:
        total = np.zeros((len(summaries), len(inputs)))
        for k, (study, size) in enumerate(self._parts(n), 1):
            own = summaries.filter(regex=f"^{k}: ").rename(columns=lambda name: name.partition(": ")[2])
            total += study.log_likelihood(own, inputs, size)
        return total

    def __repr__(self) -> str:
        whom = f"same_people={self._same_people}" if self._shares is None else f"shares={self._shares}"
        return f"Combined({', '.join(map(repr, self._studies))}, {whom})"
