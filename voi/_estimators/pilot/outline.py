"""The terms that a search chose, apart from its data, so that a study of a similar size can use them with no search."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from voi._estimators.estimate import Factor, Outline, TermSummary
from voi._estimators.pilot.basis import LINE, STEP, Column, Piece, Term, size
from voi._estimators.pilot.index import WeightedSum, lines_of
from voi._estimators.pilot.model import Model
from voi._estimators.pilot.search import Candidate

LEAST_FREEDOM = 0.25  # effective degrees of freedom for each function


def _factor(piece: Piece) -> Factor:
    column, cut = piece.column, piece.basis.cut
    below = 0.0 if cut is None else float(np.mean(column.searched.values <= cut))
    if not isinstance(column.formula, WeightedSum):
        return column.name, piece.level, below, ()
    names = [one.name for one in column.formula.columns]
    return column.name, piece.level, below, tuple(zip(names, column.formula.direction.tolist(), strict=True))


def outline_of(blocks: list[list[Term]], summaries: Sequence[TermSummary]) -> Outline:
    """The outline of a model with no edges: its straight lines, and other blocks that survived their penalties."""

    def is_kept(block: list[Term], summary: TermSummary) -> bool:
        is_line = len(block[0]) == 1 and block[0][0].level == LINE
        return is_line or summary.edf > LEAST_FREEDOM * sum(map(size, block))

    kept = compress(blocks, map(is_kept, blocks, summaries))
    return tuple(tuple(tuple(map(_factor, term)) for term in block) for block in kept)


def suits(outline: Outline, columns: list[Column]) -> bool:
    """Whether the outline was chosen for columns of these names, and its weighted sums can be made of them."""
    factors = [factor for block in outline for term in block for factor in term]
    alone = {name for name, _, _, weights in factors if not weights}
    summed = {name for _, _, _, weights in factors for name, _ in weights}
    numeric = {column.name for column in columns if not column.categories}
    return alone == {column.name for column in columns} and summed <= numeric


def filled_in(model: Model, columns: list[Column], outline: Outline) -> Model:
    """The model with the outline's terms, made of these columns. A column with few values may lack finer splines."""
    named = {column.name: column for column in columns}

    def piece(name: str, level: int, below: float, weights: tuple[tuple[str, float], ...]) -> Piece | None:
        if name not in named:  # the sum may be from a size at which the study had fewer summaries
            index = WeightedSum([named[part] for part, _ in weights], np.array([weight for _, weight in weights]))
            named[name] = Column(name, index.direction @ lines_of(index.columns), formula=index)
        column = named[name]
        if level != STEP:
            return next((one for one in column.pieces(level) if one.level == level), None)
        if column.order is None:
            return None
        places = np.flatnonzero(column.ends[:-1])
        return column.step(int(places[np.abs(places + 1 - below * len(column.ends)).argmin()]))

    def term(factors: tuple[Factor, ...]) -> Term:
        pieces = tuple(filter(None, (piece(*factor) for factor in factors)))
        return pieces if len(pieces) == len(factors) else ()

    model.add([Candidate(0, [list(filter(None, map(term, block))) for block in outline])])
    return model
