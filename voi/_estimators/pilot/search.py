"""Which terms the pilot regression should add next, judged by score tests on its residuals.

A term's evidence is the gain in log marginal likelihood that it would bring. Its net evidence is that less the log of
the number of like terms that were tried, so noise seldom passes however many columns there are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations
from math import comb, log

import numpy as np

from voi._core.types import Array
from voi._estimators.pilot.basis import BINS, CUBIC, FINEST, LINE, STEP, Column, Piece, Term, product, size
from voi._estimators.pilot.dependent import Contrasts

MARGIN = 1.0  # of evidence, beyond the number of tries: about one false term in ten fits
LEVEL_PRICE = 1.0  # of evidence, for each level of spline: the price of the penalty that comes with it
STEP_PLACES = 40  # about how many places for a step can be told apart
LEAST_FOR_POOL = 2  # a pool must have this many times the evidence of its best member
# Limits on the work of one scan of products, in basis functions:
LARGEST_TERM = 64
SCAN_WIDTH = 320  # on either side of the scan
NARROW_SCAN = 64  # enough for the cubics and first splines of FEW_COLUMNS
FEW_COLUMNS = 9
FINEST_FACTOR = 4  # the finest level that enters a product
FINEST_BESIDE_A_STEP = 5  # finer splines already follow a step closely, and would make its scan slow
MOST_FACTORS = 6
LARGEST_POOL = 400
MOST_MOVED_STEPS = 16


@dataclass(frozen=True)
class Candidate:
    """Blocks of terms to add together, and their net evidence. The terms of a block share a penalty."""

    evidence: float
    blocks: list[list[Term]]


def _term(*pieces: Piece) -> Term:
    return tuple(sorted(pieces, key=lambda piece: piece.column.name))


def _shape(piece: Piece) -> int:
    return int((2 * MOST_FACTORS) ** piece.level)


def evidence(chi: Array | float, freedom: Array | int) -> Array:
    """The gain in log marginal likelihood from a term with this chi-squared, under its best penalty."""
    ratio = np.maximum(chi / freedom, 1)
    return freedom / 2 * (ratio - 1 - np.log(ratio))


def step_price(tried: int, stepped: int) -> float:
    """The evidence that a step must exceed. It is lower once other columns have steps, as one is then expected."""
    return log(STEP_PLACES) + max(log(tried / (1 + stepped) ** 2) + MARGIN, -MARGIN)


@dataclass
class ScoreTests:
    residual: Array  # whitened and weighted; targets by rows
    variance: Array  # of each row's noise, as its own residual shows it
    seen: set[Term]  # already in the model
    active: list[Term]  # in the model, and not penalised away
    contrasts: Contrasts

    def evidence(self, chi: Array | float, functions: Array | int) -> Array:
        return evidence(chi, functions * len(self.residual))

    def _chi(self, squared_score: Array, variance: Array) -> Array:
        # The larger of the robust and the plain variance: heavy tails fool the plain one, and skew the robust one.
        return squared_score / np.maximum(variance, len(self.variance))

    def _scores(self, pieces: list[Piece]) -> dict[Piece, float]:
        """The chi-squared of each new one among the pieces of one column."""
        from voi._estimators import kernels

        found, sums = {}, None
        for piece in pieces:
            if (piece,) in self.seen:
                continue
            if piece.level > CUBIC and piece.table is not None:
                sums = kernels.binned(piece.column.searched.codes, self._both, BINS) if sums is None else sums
                found[piece] = kernels.robust_chi(piece.table, sums, len(self.variance))
            else:
                found[piece] = kernels.robust_chi(piece.values, self._both, len(self.variance))
        return found

    @cached_property
    def _both(self) -> Array:
        return np.concatenate([self.residual, self.variance[None]])

    def lines(self, columns: list[Column]) -> Candidate:
        """Every straight line: those that stand out with a penalty each, and the rest with one between them."""
        lines = [column.line for column in columns]
        chi = np.array([self._scores([line])[line] for line in lines])
        chi *= self.contrasts.of_terms([(line,) for line in lines])
        clear = self.evidence(chi, np.array([line.size for line in lines])) > log(len(lines)) + MARGIN
        rest: list[Term] = [(line,) for line, alone in zip(lines, clear, strict=True) if not alone]
        blocks: list[list[Term]] = [[(line,)] for line, alone in zip(lines, clear, strict=True) if alone]
        if rest:
            blocks.append(rest)
        return Candidate(0, blocks)

    def curves(self, columns: list[Column], steps: bool = True, finest: int = FINEST) -> Iterator[Candidate]:
        """A candidate for each column: a finer spline or a step, whichever explains more."""
        pools: dict[int, list[tuple[Term, float]]] = defaultdict(list)
        price = log(max(len(columns), 1)) + MARGIN
        for column in columns:
            candidates = []
            if fresh := self._scores(column.pieces(finest)):
                for piece, chi in fresh.items():
                    pools[piece.level].append(((piece,), chi))
                each = self.evidence(np.array(list(fresh.values())), np.array([piece.size for piece in fresh]))
                totals = np.cumsum(each - LEVEL_PRICE)
                # One level beyond the evidence costs little, as its penalty can shrink it away.
                taken = list(fresh)[: int(totals.argmax()) + 2]
                candidates.append(Candidate(float(totals.max()) - price, [[(piece,)] for piece in taken]))
            if steps:
                candidates += self.step(column, (), len(columns))
            if candidates:
                yield max(candidates, key=lambda candidate: candidate.evidence)
        yield from self.pooled([pools[CUBIC], pools[CUBIC + 1]])

    def step(self, column: Column, parent: Term, tried: int) -> Iterator[Candidate]:
        """The best step in a column, times a parent of one function."""
        from voi._estimators import kernels

        if column.order is None:
            return
        n = len(self.variance)
        own = [p for term in self.active for p in term if p.column is column and term == _term(*parent, p)]
        if any(piece.level > FINEST_BESIDE_A_STEP for piece in own):
            return
        known = np.concatenate([piece.values for piece in dict.fromkeys([column.line, *own])])
        spread, vectors = np.linalg.eigh(np.dot(known, known.T))
        known = np.dot((vectors[:, spread > 1e-6 * n] / np.sqrt(spread[spread > 1e-6 * n])).T, known)
        residual, variance = self.residual, self.variance
        if parent:
            factor = product([piece.factor for piece in parent])[0]
            residual, variance = residual * factor, variance * factor**2
            residual -= residual.mean(axis=1, keepdims=True)
        chi, position = kernels.best_step(column.order, column.ends, residual, variance, known, known @ residual.T)
        stepped = len({piece.column for term in self.active for piece in term if piece.level == STEP})
        if (net := float(self.evidence(chi, 1)) - step_price(tried, stepped)) > 0:
            yield Candidate(net, [[_term(*parent, column.step(position))]])

    def pooled(self, pools: Sequence[list[tuple[Term, float]]]) -> Iterator[Candidate]:
        """A candidate for each pool of small effects of one shape that is clear as a whole, though none is alone."""
        for pool in pools:
            if len(pool) > 2:
                terms, chi = zip(*pool, strict=True)
                together = float(self.evidence(sum(chi), sum(map(size, terms))))
                alone = float(self.evidence(max(chi), size(terms[int(np.argmax(chi))])))
                if together > LEAST_FOR_POOL * max(alone, MARGIN + LEVEL_PRICE):
                    yield Candidate(together - MARGIN, [list(terms)])

    def _scan(self, parents: list[Term], pieces: list[Piece]) -> Array:
        """The chi-squared of every product of a parent with a piece."""
        left = np.vstack([product([piece.factor for piece in parent]) for parent in parents])
        right = np.vstack([piece.factor for piece in pieces])
        work = np.empty_like(right)
        score = sum((left @ np.multiply(right, r, out=work).T) ** 2 for r in self.residual.astype(np.float32))
        np.multiply(np.square(right, out=right), self.variance.astype(np.float32), out=work)
        chi = self._chi(np.asarray(score), np.square(left, out=left) @ work.T)
        chi = np.add.reduceat(chi, np.cumsum([0, *map(size, parents[:-1])]), axis=0)
        chi = np.add.reduceat(chi, np.cumsum([0, *(piece.size for piece in pieces[:-1])]), axis=1)
        of_parents, of_pieces = (self.contrasts.of_terms(own) for own in (parents, [(piece,) for piece in pieces]))
        return chi * np.maximum.outer(of_parents, of_pieces)

    def products(self, parents: list[Term], pieces: list[Piece]) -> Iterator[Candidate]:
        """The new products of a parent with a piece that have evidence. Those of one shape compete as one family."""
        if not parents or not pieces:
            return
        chi, sizes = self._scan(parents, pieces), np.outer(list(map(size, parents)), [piece.size for piece in pieces])
        fresh, at = sizes <= LARGEST_TERM, {parent: k for k, parent in enumerate(parents)}
        place, places = {piece: k for k, piece in enumerate(pieces)}, defaultdict(list)
        for k, piece in enumerate(pieces):
            places[piece.column].append(k)
        for k, parent in enumerate(parents):
            fresh[k, [other for piece in parent for other in places[piece.column]]] = False
        for term in self.seen:
            for k, piece in enumerate(term):
                if piece in place and (rest := term[:k] + term[k + 1 :]) in at:
                    fresh[at[rest], place[piece]] = False
        rows, columns = np.nonzero(fresh)
        # Sums of random tags tell which products are the same term, and sums of powers which have the same shape.
        every = dict.fromkeys([*pieces, *chain(*parents)])
        tags = dict(zip(every, np.random.default_rng(0).integers(2**56, size=len(every)).tolist(), strict=True))
        term_tags = np.array([sum(map(tags.__getitem__, parent)) for parent in parents])[rows]
        first = np.unique(term_tags + np.array([tags[piece] for piece in pieces])[columns], return_index=True)[1]
        rows, columns = rows[np.sort(first)], columns[np.sort(first)]
        shapes = np.array([sum(_shape(piece) for piece in parent) for parent in parents])[rows]
        shapes = shapes + np.array(list(map(_shape, pieces)))[columns]
        _, family, counts = np.unique(shapes, return_inverse=True, return_counts=True)
        chi, sizes = chi[rows, columns].astype(float), sizes[rows, columns]
        net = self.evidence(chi, sizes) - np.log(counts[family] * len(counts)) - MARGIN

        def term_at(k: np.intp) -> Term:
            return _term(*parents[rows[k]], pieces[columns[k]])

        yield from (Candidate(float(net[k]), [[term_at(k)]]) for k in np.flatnonzero(net > 0))
        two_lines = np.flatnonzero(shapes == 2 * (MOST_FACTORS * 2) ** LINE)
        if len(two_lines) <= LARGEST_POOL:
            yield from self.pooled([[((term_at(k)), chi[k]) for k in two_lines]])

    def _factors(self, columns: list[Column], width: int) -> list[Piece]:
        """The steps in use, and every column's pieces to the finest level that fits the width."""
        steps = dict.fromkeys(piece for term in self.active for piece in term if piece.level == STEP)
        for level in range(FINEST_FACTOR, 0, -1):
            pieces = [piece for column in columns for piece in column.pieces(level)]
            if sum(piece.size for piece in pieces) <= width:
                break
        return [*(step for step in steps if step.column.formula is None), *pieces]

    def pairs(self, columns: list[Column], quick: bool = False) -> Iterator[Candidate]:
        """Interactions of two columns."""
        pieces = self._factors(columns, NARROW_SCAN if quick or len(columns) <= FEW_COLUMNS else SCAN_WIDTH // 2)
        yield from self.products([(piece,) for piece in pieces[: 2 * SCAN_WIDTH]], pieces)

    def extensions(self, columns: list[Column]) -> Iterator[Candidate]:
        """Products of a term in use with one more piece, or with one piece changed."""
        parents: dict[Term, None] = {}
        for term in self.active:
            if term[0].column.formula is None:
                parents |= dict.fromkeys([term, *combinations(term, len(term) - 1)])
        kept = [parent for parent in parents if parent and size(parent) <= LARGEST_TERM // FINEST_FACTOR]
        kept = kept[: int(np.searchsorted(np.cumsum(list(map(size, kept))), SCAN_WIDTH))]
        yield from self.products(kept, self._factors(columns, NARROW_SCAN))
        products = [term for term in self.active if len(term) > 1]
        swaps = dict.fromkeys(
            (piece.column, term[:k] + term[k + 1 :]) for term in products for k, piece in enumerate(term)
        )
        simple = [(column, parent) for column, parent in swaps if size(parent) == 1][:MOST_MOVED_STEPS]
        for column, parent in simple:
            yield from self.step(column, parent, len(simple))

    def high_orders(self, columns: list[Column]) -> Iterator[Candidate]:
        """Products of three or more straight lines, of which no part need show."""
        lines = [column.line for column in columns if column.line.size <= FINEST_FACTOR]
        for order in range(2, min(len(lines), MOST_FACTORS)):
            parents = list(combinations(lines[:-1], order)) if comb(len(lines) - 1, order) <= SCAN_WIDTH else []
            if sum(map(size, parents)) <= SCAN_WIDTH:
                yield from self.products(parents, lines)
