"""Runs a PSA's workbook again with some inputs held at each row's values, for nested Monte Carlo.

Holding an input means holding the random numbers behind it. That is the same thing only if those numbers tell the
model no more than the input does. A Dirichlet share and the second of a Cholesky pair fail that test.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from voi._core.errors import InputError, listing, without_doubts
from voi._core.messages import Message, say
from voi._core.sweep import sweep
from voi._core.types import Array
from voi._data.provenance import Terms
from voi._data.psa import PSA, outputs_of, provenance_of
from voi._model.book.cells import Fixed
from voi._model.draws import run_rows
from voi._model.engine.program import Program, Uniforms
from voi._model.engine.steps import Site, Varying
from voi._model.model import Model
from voi._model.naming import inputs_of
from voi._model.tables import Run, as_psa, make_draws
from voi._model.trace import PILOT

RUNS_IN_A_TASK = 2**15


def _half_means(
    program: Program, seed: int, inner_seed: int, held: set[Site], half: int, first: int, rows: int
) -> tuple[Array, dict[Site, set[Fixed]]]:
    """The results' means over two independent Latin hypercubes of `half` draws each: rows by 2 by results."""
    rng = np.random.default_rng([inner_seed, half, first])

    @cache
    def numbers(site: Site) -> Array:
        if site in held:
            return np.repeat(Uniforms(seed)(site, first, rows), 2 * half)
        strata = rng.permuted(np.tile(np.arange(half, dtype=np.int16), (2 * rows, 1)), axis=1).ravel()
        within = (rng.integers(2**32, size=len(strata)) + 0.5) / 2**32
        return (strata + within) / half

    drawn = run_rows(program, lambda site, start, count: numbers(site)[start : start + count], 0, 2 * half * rows)
    return drawn.values.reshape(-1, rows, 2, half).mean(axis=3).transpose(1, 2, 0), drawn.unseen


class Rerun:
    def __init__(self, psa: PSA) -> None:
        known = provenance_of(psa)
        if known.run is None or known.run.arguments.keys() & {"subgroups", "scenarios"}:
            raise InputError(
                "Nested Monte Carlo runs the model again, so it needs a PSA that voi made by running a workbook, "
                "without subgroups or scenarios."
            )
        if known.terms != (Terms(),):
            raise InputError(
                "Nested Monte Carlo runs the model again, which knows nothing of the weight or the discounts that were "
                "added. Use the PSA without them, or put them into the model's cells."
            )
        self.given, model = known.run.arguments, Model(known.run.path)
        if model.book.digest != known.run.digest:
            raise InputError(say("{} has been changed since this PSA was made. Run it again.", model.book.where))
        trace, self.outputs, kept, _ = model.traced(self.given)
        self.run: Run = make_draws(trace, lambda own: inputs_of(own, model.labels, kept), kept, self.given)
        with without_doubts():
            self.psa = as_psa(self.run, self.outputs, self.given)[0]
        ours, theirs = outputs_of(self.psa), outputs_of(psa)
        if psa.weights is not None or not all(role in theirs and _same(ours[role], theirs[role]) for role in ours):
            raise InputError("This PSA was changed after the model was run, so the model no longer gives its results.")

    def _value(self, name: str) -> Varying | None:
        values = {one.name: one.sampled.value for one in self.run.inputs}
        found = (values | dict(zip(self.run.kept, self.run.trace.kept, strict=True))).get(name)
        return found if isinstance(found, Varying) else None

    def _sites(self, steps: list[int], stops: Sequence[int] = ()) -> set[Site]:
        trace = self.run.trace
        needed = trace.graph.needed_for(steps, stops)
        return {site for step, site in trace.recorder.random.items() if step < len(needed) and needed[step]}

    def _is_monotone(self, value: Varying, site: Site, others: set[Site]) -> bool:
        trace = self.run.trace
        order = np.argsort(Uniforms(trace.seed)(site, 0, PILOT))
        steps = np.diff(trace.pilot_holding([value], others).values[0][order])
        return bool((steps > 0).all() or (steps < 0).all())

    def held_for(self, names: Sequence[str], inputs: dict[str, Array]) -> set[Site] | Message:
        """The random numbers to hold; or why that would not be the same as learning these inputs."""
        values, ours = [], self.psa.inputs
        for name in names:
            value = self._value(name)
            if value is None or ours is None or name not in ours or not np.array_equal(ours[name], inputs[name]):
                return say("{!r} is not a cell that the model samples", name)
            values.append(value)
        behind = [self._sites([value.step]) for value in values]
        known: set[Site] = set()  # those that can be worked out from the inputs, one after another
        for value, own in sorted(zip(values, behind, strict=True), key=lambda pair: len(pair[1])):
            if len(new := own - known) == 1 and self._is_monotone(value, min(new), known):
                known |= new
        results = [one.step for one in self.run.trace.results if isinstance(one, Varying)]
        held = set().union(*behind)
        if (held - known) & self._sites(results, stops=[value.step for value in values]):
            return say("the random numbers behind {} reach the results through other cells too", listing(names))
        return held

    def half_means(self, held: set[Site], rows: int, half: int, seed: int) -> dict[str, Array]:
        """For each role: the first rows of the PSA, by two halves of the inner draws, by options."""
        trace, size = self.run.trace, max(1, RUNS_IN_A_TASK // (2 * half))
        while True:
            task = partial(_half_means, trace.program(trace.results), trace.seed, seed, held, half)
            starts = range(0, rows, size)
            parts = sweep([("nested draws", partial(task, first, min(size, rows - first))) for first in starts])
            unseen: dict[Site, set[Fixed]] = {}
            for site, more in (pair for _, own in parts for pair in own.items()):
                unseen.setdefault(site, set()).update(more)
            if not unseen:
                break
            trace = trace.with_offsets(unseen)
        means = np.concatenate([own for own, _ in parts])
        if np.isnan(means).any():
            raise InputError(
                "The model gave an error in some of the further draws. Run it with more rows to see where."
            )
        by_role = np.split(means, len(self.outputs.wanted), axis=2)
        return {role: self._as_options(role, own) for role, own in zip(self.outputs.wanted, by_role, strict=True)}

    def _as_options(self, role: str, values: Array) -> Array:
        """The results as the PSA holds them."""
        if self.given.get("incremental") == "previous":
            values = values.cumsum(axis=2)
        if outputs_of(self.psa)[role].shape[1] > values.shape[2]:
            values = np.concatenate([np.zeros_like(values[:, :, :1]), values], axis=2)
        return -values if role != "costs" and provenance_of(self.psa).lower_is_better else values


def _same(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    """To rounding, as the PSA may have been made on another computer."""
    return ours.shape == theirs.shape and bool(np.allclose(ours, theirs, rtol=1e-8, atol=1e-8 * ours.abs().max().max()))
