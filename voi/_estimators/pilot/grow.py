"""Forward selection: straight lines, then whichever splines, steps and products the data give evidence for."""

from collections.abc import Iterator, Sequence
from itertools import chain

from voi._core.runtime import spread
from voi._estimators.pilot.basis import Column
from voi._estimators.pilot.index import indexes
from voi._estimators.pilot.model import Model
from voi._estimators.pilot.search import Candidate

ROUNDS = 12  # each takes all the strong candidates, so few fits need half as many
QUICK_ROUNDS = 3  # main effects, pairs and triples: what a control variate needs
MOST_FUNCTIONS = 400  # beyond the straight lines; the work grows as its square
ROWS_PER_FUNCTION = 4
THREADED_ROWS = 2**14  # with fewer, threads would mostly wait for Python


def grow(
    model: Model, columns: list[Column], given: Sequence[Column] = (), quick: bool = False, high_orders: bool = False
) -> Model:
    """Add terms to the model, round after round, until no candidate has evidence.

    `given` are indexes to start with. A `quick` fit has no steps or indexes, so each term reads few columns. It seeks
    products of three or more columns, of which no part shows, only with `high_orders`.
    """
    lines = [*columns, *given]
    model.add([model.tests().lines(lines) if len(lines) > 1 else Candidate(0, [[(lines[0].line,)]])])
    limit = len(model.gram) + min(MOST_FUNCTIONS, model.rows // ROWS_PER_FUNCTION)
    extra = list(given)
    for turn in range(QUICK_ROUNDS if quick else ROUNDS):
        tests = model.tests()
        scans: list[Iterator[Candidate]] = [tests.curves(columns + extra, steps=not quick)]
        if len(columns) > 1:
            scans.append(chain(tests.pairs(columns, quick), tests.extensions(columns, steps=not quick)))
        candidates = list(chain(*spread(list, scans, model.rows >= THREADED_ROWS and len(columns) > 3)))
        if len(columns) > 1 and (high_orders or not quick):
            # Products of many columns are tried first, in case they explain the rest, and again when nothing else does.
            if turn == 0 or all(candidate.evidence < 0 for candidate in candidates):
                candidates += tests.high_orders(columns)
            if turn == 0 and not given and not quick:
                extra = indexes(model, tests, columns, candidates)
                candidates += tests.curves(extra)
        if not model.add(candidates, limit - len(model.gram)):
            break
    return model
