"""Which terms the pilot regression should add next, judged by score tests on its residuals.

A term's evidence is the gain in log marginal likelihood that it would bring. Its net evidence is that less the log of
the number of like terms that were tried, so noise seldom passes however many columns there are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, chain, combinations, islice
from math import comb, log

import numpy as np

from voi._core.types import Array
from voi._estimators.pilot.basis import CUBIC, LINE, STEP, Column, Piece, Term, product, size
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


@lru_cache(maxsize=64)
def _tags(count: int) -> list[int]:
    return np.random.default_rng(0).integers(2**56, size=count).tolist()


def evidence(chi: Array, freedom: Array) -> Array:
    """The gain in log marginal likelihood from a term with this chi-squared, under its best penalty."""
    ratio = np.maximum(chi / freedom, 1)
    return freedom / 2 * (ratio - 1 - np.log(ratio))


def step_price(tried: int, stepped: int) -> float:
    """The evidence that a step must exceed. It is lower once other columns have steps, as one is then expected.

    Evidence is less than half of the chi-squared, so a step needs one of twice this price at least.
    """
    return log(STEP_PLACES) + max(log(tried / (1 + stepped) ** 2) + MARGIN, -MARGIN)


@dataclass
class ScoreTests:
    residual: Array  # whitened and weighted; targets by rows
    variance: Array  # of each row's noise, as its own residual shows it
    seen: set[Term]  # already in the model
    active: list[Term]  # in the model, and not penalised away
    contrasts: Contrasts
    _scanned: dict[tuple[Piece, ...], "Scan"] = field(default_factory=dict)

    def evidence(self, chi: float, functions: int) -> float:
        """As the function of that name, for one term. It is called too often to go through NumPy."""
        freedom = functions * len(self.residual)
        return freedom / 2 * (chi / freedom - 1 - log(chi / freedom)) if chi > freedom else 0.0

    def chi(self, squared_score: Array, variance: Array) -> Array:
        # The larger of the robust and the plain variance: heavy tails fool the plain one, and skew the robust one.
        return squared_score / np.maximum(variance, len(self.variance))

    def _of_line(self, line: Piece) -> float:
        """The chi-squared of a straight line, or of a column's categories."""
        squared_scores = np.square(line.basis.values @ self.residual.T).sum(axis=1)
        return float(self.chi(squared_scores, np.square(line.basis.values) @ self.variance).sum())

    def _of_splines(self, column: Column) -> dict[Piece, float]:
        """The chi-squared of each level of a column's splines that is not yet in the model."""
        from voi._estimators import kernels

        splines, rows = column.pieces()[1:], column.searched
        if not splines:
            return {}
        tables = splines[0].basis.table, splines[0].basis.slopes, column.spline_tables.finer
        each = iter(kernels.spline_chi(self.residual, self.variance, rows.codes, rows.line, *tables).tolist())
        found = {piece: sum(islice(each, piece.size)) for piece in splines}
        return {piece: chi for piece, chi in found.items() if (piece,) not in self.seen}

    def lines(self, columns: list[Column]) -> Candidate:
        """Every straight line: those that stand out with a penalty each, and the rest with one between them."""
        lines = [column.line for column in columns]
        chi = self.contrasts.of_terms([(line,) for line in lines]) * list(map(self._of_line, lines))
        clear = evidence(chi, len(self.residual) * np.array([line.size for line in lines])) > log(len(lines)) + MARGIN
        rest: list[Term] = [(line,) for line, alone in zip(lines, clear, strict=True) if not alone]
        blocks: list[list[Term]] = [[(line,)] for line, alone in zip(lines, clear, strict=True) if alone]
        if rest:
            blocks.append(rest)
        return Candidate(0, blocks)

    def curves(self, columns: list[Column], steps: bool = True) -> Iterator[Candidate]:
        """For each column a finer spline or a step, whichever explains more, if either has evidence."""
        pools: dict[int, list[tuple[Term, float]]] = defaultdict(list)
        price = log(max(len(columns), 1)) + MARGIN
        for column in columns:
            candidates = []
            fresh = self._of_splines(column)
            if (column.line,) not in self.seen:
                fresh = {column.line: self._of_line(column.line)} | fresh
            for piece, chi in fresh.items():
                pools[piece.level].append(((piece,), chi))
            totals = list(accumulate(self.evidence(chi, piece.size) - LEVEL_PRICE for piece, chi in fresh.items()))
            if totals and max(totals) >= price:
                # One level beyond the evidence costs little, as its penalty can shrink it away.
                taken = list(fresh)[: totals.index(max(totals)) + 2]
                candidates.append(Candidate(max(totals) - price, [[(piece,)] for piece in taken]))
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
        known = column.line.basis.values / np.sqrt(n)  # orthonormal functions for what the model has of this column
        if others := [piece.basis.values for piece in dict.fromkeys(own) if piece.level != LINE]:
            known = np.concatenate([column.line.basis.values, *others])
            spread, vectors = np.linalg.eigh(np.dot(known, known.T))
            known = np.dot((vectors[:, spread > 1e-6 * n] / np.sqrt(spread[spread > 1e-6 * n])).T, known)
        residual, variance = self.residual, self.variance
        if parent:
            factor = product([piece.basis.factor for piece in parent])[0]
            residual, variance = residual * factor, variance * factor**2
            residual -= residual.mean(axis=1, keepdims=True)
        stepped = len({piece.column for term in self.active for piece in term if piece.level == STEP})
        price = step_price(tried, stepped)
        chi, position = kernels.best_step(column.order, column.ends, residual, variance, known, 2 * price)
        if (net := self.evidence(chi, 1) - price) > 0:
            yield Candidate(net, [[_term(*parent, column.step(position))]])

    def pooled(self, pools: Sequence[list[tuple[Term, float]]]) -> Iterator[Candidate]:
        """A candidate for each pool of small effects of one shape that is clear as a whole, though none is alone."""
        for pool in pools:
            if len(pool) > 2:
                terms, chi = zip(*pool, strict=True)
                together = self.evidence(sum(chi), sum(map(size, terms)))
                alone = self.evidence(max(chi), size(terms[int(np.argmax(chi))]))
                if together > LEAST_FOR_POOL * max(alone, MARGIN + LEVEL_PRICE):
                    yield Candidate(together - MARGIN, [list(terms)])

    def _scan(self, parents: list[Term], pieces: list[Piece]) -> Array:
        """The chi-squared of every product of a parent with a piece. Pairs and extensions share many parents."""
        if (key := tuple(pieces)) not in self._scanned:
            self._scanned[key] = Scan(pieces, self.contrasts)
        return self._scanned[key].of(parents, self)

    def products(self, parents: list[Term], pieces: list[Piece]) -> Iterator[Candidate]:
        """The new products of a parent with a piece that have evidence. Those of one shape compete as one family."""
        if not parents or not pieces:
            return
        chi, sizes = self._scan(parents, pieces), np.outer(list(map(size, parents)), [piece.size for piece in pieces])
        fresh, at = sizes <= LARGEST_TERM, {parent: k for k, parent in enumerate(parents)}
        place, places = {piece: k for k, piece in enumerate(pieces)}, defaultdict(list)
        for k, piece in enumerate(pieces):
            places[piece.column].append(k)
        repeats = [(k, other) for k, parent in enumerate(parents) for piece in parent for other in places[piece.column]]
        fresh[tuple(np.array(repeats, int).reshape(-1, 2).T)] = False  # a product reads each column once
        for term in self.seen:
            for k, piece in enumerate(term):
                if piece in place and (rest := term[:k] + term[k + 1 :]) in at:
                    fresh[at[rest], place[piece]] = False
        rows, columns = np.nonzero(fresh)
        # Sums of random tags tell which products are the same term, and sums of powers which have the same shape.
        every = dict.fromkeys([*pieces, *chain(*parents)])
        tags = dict(zip(every, _tags(len(every)), strict=True))
        term_tags = np.array([sum(map(tags.__getitem__, parent)) for parent in parents])[rows]
        first = np.unique(term_tags + np.array([tags[piece] for piece in pieces])[columns], return_index=True)[1]
        rows, columns = rows[np.sort(first)], columns[np.sort(first)]
        shapes = np.array([sum(_shape(piece) for piece in parent) for parent in parents])[rows]
        shapes = shapes + np.array(list(map(_shape, pieces)))[columns]
        _, family, counts = np.unique(shapes, return_inverse=True, return_counts=True)
        chi, sizes = chi[rows, columns].astype(float), sizes[rows, columns]
        net = evidence(chi, sizes * len(self.residual)) - np.log(counts[family] * len(counts)) - MARGIN

        def term_at(k: np.intp) -> Term:
            return _term(*parents[rows[k]], pieces[columns[k]])

        yield from (Candidate(float(net[k]), [[term_at(k)]]) for k in np.flatnonzero(net > 0))
        two_lines = np.flatnonzero(shapes == 2 * (MOST_FACTORS * 2) ** LINE)
        if len(two_lines) <= LARGEST_POOL:
            yield from self.pooled([[((term_at(k)), chi[k]) for k in two_lines]])

    def _factors(self, columns: list[Column], width: int) -> list[Piece]:
        """The steps in use, and every column's pieces to the finest level that fits the width."""
        steps = dict.fromkeys(piece for term in self.active for piece in term if piece.level == STEP)
        pieces = [column.line for column in columns]
        for level in range(CUBIC, FINEST_FACTOR + 1):
            finer = [piece for column in columns for piece in column.pieces(level)]
            if sum(piece.size for piece in finer) > width:
                break
            pieces = finer
        return [*(step for step in steps if step.column.formula is None), *pieces]

    def pairs(self, columns: list[Column], quick: bool = False) -> Iterator[Candidate]:
        """Interactions of two columns."""
        pieces = self._factors(columns, NARROW_SCAN if quick or len(columns) <= FEW_COLUMNS else SCAN_WIDTH // 2)
        yield from self.products([(piece,) for piece in pieces[: 2 * SCAN_WIDTH]], pieces)

    def extensions(self, columns: list[Column], steps: bool = True) -> Iterator[Candidate]:
        """Products of a term in use with one more piece, or with one piece changed."""
        parents: dict[Term, None] = {}
        for term in self.active:
            if term[0].column.formula is None:
                parents |= dict.fromkeys([term, *combinations(term, len(term) - 1)])
        kept = [parent for parent in parents if parent and size(parent) <= LARGEST_TERM // FINEST_FACTOR]
        kept = kept[: int(np.searchsorted(np.cumsum(list(map(size, kept))), SCAN_WIDTH))]
        yield from self.products(kept, self._factors(columns, NARROW_SCAN))
        products = [term for term in self.active if len(term) > 1 and steps]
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


class Scan:
    """The products of some pieces with any parents. Single precision is enough to rank them."""

    def __init__(self, pieces: list[Piece], contrasts: Contrasts) -> None:
        self.found: dict[Term, Array] = {}
        self.right = np.concatenate([piece.basis.factor for piece in pieces])
        self.starts = list(accumulate((piece.size for piece in pieces[:-1]), initial=0))
        self.precision = contrasts.of_terms([(piece,) for piece in pieces])

    def of(self, parents: list[Term], tests: ScoreTests) -> Array:
        if new := [parent for parent in parents if parent not in self.found]:
            self.found.update(zip(new, self._chi(new, tests), strict=True))
        return np.array([self.found[parent] for parent in parents])

    def _chi(self, parents: list[Term], tests: ScoreTests) -> Array:
        right, work = self.right, np.empty_like(self.right)
        left = np.concatenate([product([piece.basis.factor for piece in parent]) for parent in parents])
        score = sum((left @ np.multiply(right, r, out=work).T) ** 2 for r in tests.residual.astype(np.float32))
        np.multiply(np.square(right, out=work), tests.variance.astype(np.float32), out=work)
        chi = tests.chi(np.asarray(score), np.square(left, out=left) @ work.T)
        chi = np.add.reduceat(chi, list(accumulate(map(size, parents[:-1]), initial=0)), axis=0)
        chi = np.add.reduceat(chi, self.starts, axis=1)
        return chi * np.maximum.outer(tests.contrasts.of_terms(parents), self.precision)
