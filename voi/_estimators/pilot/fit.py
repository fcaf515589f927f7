"""The pilot regression: straight lines, then whichever splines, steps and products the data give evidence for."""

from itertools import chain

import numpy as np

from voi._core.runtime import spread
from voi._core.types import Array
from voi._estimators.base import Fit, Predictors
from voi._estimators.pilot.basis import Column
from voi._estimators.pilot.index import curved_direction, refine
from voi._estimators.pilot.ridge import Ridge, fit_ridge, whiten, whitener
from voi._estimators.pilot.search import Offer, Search, Term, product, size

SEARCH_ROWS = 2**15  # terms are chosen on at most this many rows, and then fitted to all
CHUNK = 2**13
THREADED_WORK = 25_000  # rows times columns
ROUNDS = 12
MOST_FUNCTIONS = 400  # beyond the straight lines


def _design(terms: list[Term], rows: slice) -> Array:
    return np.vstack([product([piece.values(rows) for piece in term]) for term in terms])


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


class _Model:
    """The weighted regression while it grows. Design and targets are centred, then scaled by the root weights."""

    ridge: Ridge

    def __init__(self, x: Array, weights: Array) -> None:
        self.rows, self.weights, self.root = len(x), weights, np.sqrt(weights)
        self.targets = whiten(x, weights)
        self.scaled = self.targets * self.root[:, None]
        self.blocks: list[list[Term]] = []
        self.seen: set[Term] = set()
        self.design, self.gram, self.penalties = np.empty((0, self.rows)), np.empty((0, 0)), np.empty(0)

    @property
    def block_of(self) -> Array:
        return np.repeat(np.arange(len(self.blocks)), [sum(map(size, block)) for block in self.blocks])

    def add(self, offers: list[Offer], room: float) -> bool:
        """Take the offers that rival the best one. The others may only echo it, and can be made again."""
        new, best = [], 0.0
        for offer in sorted(offers, key=lambda offer: -offer.merit):
            if offer.merit < 0.3 * best:
                break
            for block in offer.blocks:
                block = [term for term in block if term not in self.seen]
                if 0 < sum(map(size, block)) <= room:
                    room -= sum(map(size, block))
                    self.seen.update(block)
                    new.append(block)
                    best = max(best, offer.merit)
        if not new:
            return False
        extra = _design(list(chain(*new)), slice(self.rows))
        extra -= (extra @ self.weights / self.rows)[:, None]
        extra *= self.root
        side = self.design @ extra.T
        self.gram = np.block([[self.gram, side], [side.T, extra @ extra.T]])
        self.design = np.vstack([self.design, extra])
        self.blocks += new
        start = np.append(self.penalties, np.full(len(new), self.rows / 50))
        self.ridge = fit_ridge(self.gram, self.design @ self.scaled, self.rows, self.block_of, start)
        self.penalties = self.ridge.penalties
        return True

    def look(self) -> Search:
        residual, floor, active = self.scaled, 0.0, []
        if self.blocks:
            scale = np.linalg.inv(np.linalg.cholesky(self.ridge.noise)).T
            residual = (residual - self.design.T @ self.ridge.coefficients) @ scale
            floor = self.ridge.floor * (scale**2).sum()
            in_use = zip(self.blocks, self.ridge.freedom, strict=True)
            active = [block[0] for block, freedom in in_use if len(block) == 1 and freedom > 0.4 * size(block[0])]
        energy = (_squares(residual) + floor) / residual.shape[1]
        return Search(residual * self.root[:, None], energy * self.weights, self.seen, active)


def _indexes(model: _Model, look: Search, columns: list[Column], rivals: list[Offer]) -> list[Column]:
    """Weighted sums of the columns along which the residuals of the straight fit bend."""
    numeric = [column for column in columns if column.line.size == 1]
    if not 2 <= len(numeric) <= model.rows // 10:
        return []
    lines = np.vstack([column.line.values(slice(None)) for column in numeric])
    head, rival = lines[:, : model.rows], max((offer.merit for offer in rivals), default=0)
    owners = [term[0] for term in chain(*model.blocks) for _ in range(size(term))]
    slopes = model.ridge.coefficients[[owners.index(column.line) for column in numeric]]
    straight = slopes @ np.linalg.svd(slopes, full_matrices=False)[2][:2].T
    starts = [(direction, 0.0) for direction in straight.T]
    if any(len(offer.blocks[0][0]) > 1 and offer.merit > 0 for offer in rivals):
        # This direction is chosen to fit, so it has to earn its free coefficients and beat every ordinary term.
        starts.append((curved_direction(head, look.residual), 1.5 * len(numeric) + rival))

    explained = model.rows * (np.trace(np.linalg.inv(model.ridge.noise)) - len(model.ridge.noise))
    found: list[Column] = []

    def along(direction: Array) -> tuple[Column, float]:
        column = Column(-1 - len(found), direction @ lines, False, model.rows)
        model.seen.add((column.line,))
        return column, max((offer.merit for offer in look.curves([column])), default=-1)

    for direction, price in starts:
        if not (direction @ head).std() > 1e-9 * np.abs(direction).max():
            continue
        column, merit = along(direction)
        if merit > max(0.3 * max(price, rival), 0 if price else 0.05 * explained):  # a slight bend leaves it accurate
            turned, more = along(refine(direction, head, model.targets, model.weights))
            column, merit = (turned, more) if more > merit + len(numeric) else (column, merit)
        twin = any(abs(column.line.table[0] @ other.line.table[0]) > 0.95 * lines.shape[1] for other in found)
        if merit > price and not twin:
            found.append(column)
    return found


def _grow(x: Array, weights: Array, columns: list[Column]) -> _Model:
    model = _Model(x, weights)
    model.add([model.look().lines(columns)], np.inf)
    limit = len(model.gram) + min(MOST_FUNCTIONS, model.rows // 4)
    indexes: list[Column] = []
    for turn in range(ROUNDS):
        look = model.look()
        scans = [look.curves(columns + indexes)]
        if len(columns) > 1:
            scans += [look.pairs(columns), look.relatives(columns)]
        offers = list(chain(*spread(list, scans, model.rows * len(columns) >= THREADED_WORK)))
        # Products of many columns are tried first, in case they explain the rest, and again when nothing else does.
        if len(columns) > 1 and (turn == 0 or all(offer.merit < 0 for offer in offers)):
            offers += look.hidden(columns)
        if turn == 0:
            indexes = _indexes(model, look, columns, offers)
            offers += look.curves(indexes)
        if not model.add(offers, limit - len(model.gram)):
            break
    return model


def _weights(x: Array, fit: Fit) -> Array | None:
    """Where noise or misfit grows with the size of the fit, as with costs, weights that stop the tails from ruling."""
    n = len(x)
    centred = x - x[0]
    scale = whitener(centred - np.einsum("ij->j", centred) / n)
    if (fit.fitted @ scale).T.copy().var(axis=1).sum() < 0.05:  # too flat a fit for the test below to pass
        return None
    error = _squares((x - fit.fitted) @ scale) / (1 - np.minimum(fit.leverage, 0.95))
    extent = _squares((fit.fitted - np.median(fit.fitted, axis=0)) @ scale)
    middle, edge = np.quantile(extent, [0.5, 0.9])
    inner, outer = extent <= middle, extent > edge
    if outer.sum() < 20 or extent.mean() < 0.1 or error.mean() < 2 * scale.shape[1] / n:
        return None
    # Medians must agree, so that one wild row cannot set this off.
    if error[outer].mean() < 6 * error[inner].mean() or np.median(error[outer]) < 2 * np.median(error[inner]):
        return None
    growth = min(error[outer].mean() / error[inner].mean(), 50) / extent[outer].mean()
    weights = 1 / (1 + growth * extent)
    return weights / weights[:SEARCH_ROWS].mean()


def _smooth(model: _Model, x: Array, weights: Array) -> Fit:
    """Fit the chosen terms to all rows, a chunk at a time."""
    n, mean, root = len(x), weights @ x / weights.sum(), np.sqrt(weights)
    terms, ridge = list(chain(*model.blocks)), model.ridge
    chunks = [slice(lo, lo + CHUNK) for lo in range(0, n, CHUNK)]
    if n == model.rows:
        gram, cross, centre = model.gram, model.design @ ((x - mean) * root[:, None]), None
    else:
        targets = whiten(x, weights * n / weights.sum())

        def moments(rows: slice) -> Array:
            design = _design(terms, rows) * root[rows]
            right = np.column_stack([x[rows] - mean, targets[rows], np.ones(design.shape[1])])
            return np.hstack([design @ design.T, design @ (right * root[rows, None])])

        total, p = np.sum(spread(moments, chunks), axis=0), len(model.gram)
        centre = total[:, -1:] / weights.sum()
        gram, cross = total[:, :p] - weights.sum() * centre * centre.T, total[:, p : p + x.shape[1]]
        start, unit = np.maximum(model.penalties, 1e-8 * n), n / weights.sum()
        gram, cross, root = gram * unit, cross * unit, root * np.sqrt(unit)
        ridge = fit_ridge(gram, total[:, p + x.shape[1] : -1] * unit, n, model.block_of, start)
    half = ridge.root @ cross
    fitted, leverage = np.empty_like(x), np.empty(n)

    def predict(rows: slice) -> None:
        scaled = ridge.root @ (
            model.design[:, rows] if centre is None else (_design(terms, rows) - centre) * root[rows]
        )
        fitted[rows], leverage[rows] = scaled.T @ half / root[rows, None] + mean, np.einsum("ij,ij->j", scaled, scaled)

    spread(predict, chunks, centre is not None)
    return Fit(fitted, leverage, ridge.shrinkage(gram))


def fit_pilot(x: Array, y: Predictors, rng: np.random.Generator) -> Fit:
    """Regress every column of `x` on `y`."""
    n = len(x)
    order = rng.permutation(n) if n > SEARCH_ROWS else slice(None)
    x, searched = x[order], min(n, SEARCH_ROWS)
    if (x[:searched] == x[0]).all():
        return Fit(np.tile(x.mean(axis=0), (n, 1)), np.zeros(n))
    columns = spread(
        lambda k: Column(k, y.columns[k][order], y.categorical[k], searched), range(len(y.columns)), n > searched
    )

    def fit_with(weights: Array) -> Fit:
        return _smooth(_grow(x[:searched], weights[:searched], columns), x, weights)

    fit = fit_with(np.ones(n))
    weights = _weights(x, fit)
    if weights is not None:
        fit = fit_with(weights)
    fit.fitted[order], fit.leverage[order] = fit.fitted.copy(), fit.leverage.copy()
    return fit
