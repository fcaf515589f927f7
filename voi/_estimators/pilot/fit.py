"""The pilot regression: choose terms on a sample of the rows, then fit them to all."""

from dataclasses import replace
from functools import lru_cache
from itertools import compress

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import Fit, Predictors
from voi._estimators.pilot.basis import Column, Term
from voi._estimators.pilot.chosen import Pilot
from voi._estimators.pilot.dependent import design_effect, noise_counts
from voi._estimators.pilot.edges import Edge, may_hide_an_edge, with_edges
from voi._estimators.pilot.grow import grow
from voi._estimators.pilot.model import Model
from voi._estimators.pilot.one_column import Noise, can_search, search_one
from voi._estimators.pilot.outline import filled_in, suits
from voi._estimators.pilot.weights import precision_weights
from voi._estimators.rows import Rows

SEARCH_ROWS = 2**15  # terms that so many rows cannot show are left to the sparse grid
THREADED_CELLS = 2**18  # rows times columns, for sorting


@lru_cache(maxsize=2)
def searched_rows(count: int, most: int) -> Array | slice:
    return np.sort(np.random.default_rng(0).permutation(count)[:most]) if count > most else slice(None)


def columns_of(y: Predictors, most: int = SEARCH_ROWS) -> list[Column]:
    """The bases of the predictors, or those that a fit to the whole table has already made."""
    count = len(y.columns[0])
    rows = searched_rows(count, most)

    def basis(k: int) -> Column:
        known = y.bases.get(y.names[k])
        if known is not None and len(known.searched.values) == min(count, most):
            return known
        return Column(y.names[k], y.columns[k][rows], int(y.columns[k].max()) + 1 if y.categorical[k] else 0)

    if ("columns", most) not in y.memo:
        y.memo["columns", most] = spread(basis, range(len(y.columns)), count * len(y.columns) >= THREADED_CELLS)
    return y.memo["columns", most]


def only_column(y: Predictors) -> Column:
    """The basis of a lone numeric predictor. Its search holds no design, so it can use every row."""
    return columns_of(y, len(y.columns[0]))[0]


def choose_pilot(
    x: Array, y: Predictors, rows: Rows, most: int = SEARCH_ROWS, quick: bool = False, high_orders: bool = False
) -> tuple[Pilot | None, Fit]:
    """Regress every column of `x` on `y`. There is no pilot if `x` is constant."""
    is_alone = len(y.columns) == 1 and not y.categorical[0] and not quick
    n, most = len(x), len(x) if is_alone else most
    searched = searched_rows(n, most)
    rows = rows.balanced(compress(y.columns, y.categorical))
    weights = rows.each
    used = x[searched] if rows.weights is None else x[searched][weights[searched] > 0]
    if not used.size or (used == used[0]).all():
        return None, Fit(np.tile(rows.mean(x), (n, 1)), np.zeros(n))
    columns, (effect, contrasts) = columns_of(y, most), design_effect(x, y, rows)
    counted, dispersion = noise_counts(rows, effect)

    def empty() -> Model:
        return Model(
            x[searched],
            weights[searched] / weights[searched].mean(),
            counted[searched],
            dispersion,
            rows.batch[searched],
            contrasts,
        )

    def pilot_of(blocks: list[list[Term]], penalties: Array) -> Pilot:
        is_uneven = weights is not rows.each
        return Pilot(blocks, penalties, rows, effect, weights / weights.mean(), contrasts, is_uneven=is_uneven)

    def fitted(model: Model) -> tuple[Pilot, Fit]:
        pilot = pilot_of(model.blocks, model.penalties)
        return pilot, pilot.fit(x, y, model if n <= most else None)

    def of_one_column(column: Column) -> tuple[Pilot, Fit]:
        own = weights / weights.mean()
        found = search_one(x, column, own, Noise(np.sqrt(own), counted, dispersion))
        pilot = pilot_of(found.blocks(column), found.penalties)
        return pilot, pilot.with_errors(found.fitted.T, found.reach, found.shrinkage, found.terms(column.name))

    borrowed = suits(y.outline, columns)

    def chosen() -> tuple[Pilot, Fit, Model | None]:
        if is_alone and can_search(columns[0]):
            return *of_one_column(columns[0]), None
        if borrowed:
            model = filled_in(empty(), columns, y.outline)
        else:
            model = grow(empty(), columns, quick=quick, high_orders=high_orders)
        return *fitted(model), model

    pilot, fit, model = chosen()
    if quick:
        return pilot, fit
    if (precision := precision_weights(x, fit)) is not None:
        weights = weights * precision
        pilot, fit, model = chosen()
    if model is None:
        return pilot, fit
    if borrowed:
        return replace(pilot, rough=may_hide_an_edge(model, columns), borrowed=True), fit
    better, rough = with_edges(model, empty, columns)
    if better is not model:
        pilot, fit = fitted(better)
        columns = [piece.column for term in better.terms for piece in term]
        unseen = {one.name: one.formula.held_out for one in columns if isinstance(one.formula, Edge)}
        fit = replace(fit, edges_unseen=fit.fitted.copy())
        fit.edges_unseen[searched] = fit.surface(y.raw(searched) | unseen)  # type: ignore[index]
    return replace(pilot, rough=rough), fit


def fit_pilot(x: Array, y: Predictors, rows: Rows | None = None) -> Fit:
    return choose_pilot(x, y, rows or Rows(len(x)))[1]


def predict_rest(x: Array, y: Predictors, seen: Array) -> Array:
    """Fit to the rows marked `seen`, and predict the others."""
    fit = fit_pilot(x, y, Rows(len(x), seen / seen.mean()))
    return fit.fitted[~seen]
