"""Which terms the pilot regression should add next, judged by score tests on its residuals.

A term is a product of pieces of different columns. It is taken when its evidence, the gain in log marginal likelihood,
outweighs the log of the number of like terms that were tried, so noise seldom passes however many columns there are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from math import comb, log

import numpy as np

from voi._core.types import Array
from voi._estimators.pilot.basis import BINS, Column, Piece

Term = tuple[Piece, ...]
LARGEST_TERM = 64
SCAN_WIDTH = 320  # functions on either side of one scan of products
MARGIN = 1.0  # of evidence, beyond the number of tries


@dataclass(frozen=True)
class Offer:
    """Blocks of terms to add together. The terms of a block share a penalty."""

    merit: float
    blocks: list[list[Term]]


def product(factors: Sequence[Array]) -> Array:
    return reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), factors)


def size(term: Term) -> int:
    return int(reduce(lambda count, piece: count * piece.size, term, 1))


def _term(*pieces: Piece) -> Term:
    return tuple(sorted(pieces, key=lambda piece: piece.column))


@dataclass
class Search:
    """One look at the residuals."""

    residual: Array  # whitened; rows by targets
    energy: Array  # each row's noise variance, as its own residual shows it
    seen: set[Term]
    active: list[Term]

    def _evidence(self, chi: Array | float, functions: Array | int) -> Array:
        freedom = np.multiply(functions, self.residual.shape[1])
        ratio = np.maximum(chi / freedom, 1)
        return freedom / 2 * (ratio - 1 - np.log(ratio))

    def _chi(self, squared_score: Array, variance: Array) -> Array:
        # The larger of the robust and the plain variance: heavy tails fool the plain one, and skew the robust one.
        return squared_score / np.maximum(variance, len(self.energy))

    def _scores(self, pieces: list[Piece]) -> dict[Piece, float]:
        """The chi-squared of each new one among the pieces of one column."""
        n, found, binned = len(self.energy), {}, None
        for piece in pieces:
            if (piece,) in self.seen:
                continue
            if piece.level > 2 and piece.codes is not None:
                if binned is None:
                    codes = piece.codes[:n].astype(np.intp)
                    binned = np.column_stack([np.bincount(codes, w, BINS) for w in (*self.residual.T, self.energy)])
                table, residual, energy = piece.table, binned[:, :-1], binned[:, -1]
            else:
                table, residual, energy = piece.values(slice(n)), self.residual, self.energy
            found[piece] = float(self._chi(((table @ residual) ** 2).sum(axis=1), table**2 @ energy).sum())
        return found

    def lines(self, columns: list[Column]) -> Offer:
        """Every straight line: those that stand out with a penalty each, and the rest with one between them."""
        lines = [column.pieces[0] for column in columns]
        chi = [self._scores([line])[line] for line in lines]
        clear = self._evidence(np.array(chi), np.array([line.size for line in lines])) > log(len(lines)) + MARGIN
        rest: list[Term] = [(line,) for line, alone in zip(lines, clear, strict=True) if not alone]
        blocks: list[list[Term]] = [[(line,)] for line, alone in zip(lines, clear, strict=True) if alone]
        return Offer(0, blocks + [rest] * bool(rest))

    def curves(self, columns: list[Column]) -> Iterator[Offer]:
        """For each column a finer spline or a step, whichever explains more."""
        pools: dict[int, list[tuple[Term, float]]] = defaultdict(list)
        price = log(max(len(columns), 1)) + MARGIN
        for column in columns:
            offers, total = [], 0.0
            fresh = self._scores(column.pieces)
            for count, (piece, chi) in enumerate(fresh.items()):
                pools[piece.level].append(((piece,), chi))
                total += float(self._evidence(chi, piece.size)) - 1
                # One level beyond the evidence costs little, as its penalty can shrink it away.
                offers.append(Offer(total - price, [[(other,)] for other in list(fresh)[: count + 2]]))
            offers += self._step(column, (), len(columns))
            if offers:
                yield max(offers, key=lambda offer: offer.merit)
        yield from self._pooled([pools[2], pools[3]])

    def _step(self, column: Column, parent: Term, tried: int) -> Iterator[Offer]:
        """The best step in a column, times a parent of one function."""
        from voi._estimators import kernels

        if column.order is None:
            return
        n = len(self.energy)
        own = [p for term in self.active for p in term if p.column == column.index and term == _term(*parent, p)]
        known = np.vstack([piece.values(slice(n)) for piece in dict.fromkeys([column.line, *own])])
        known -= known.mean(axis=1, keepdims=True)
        variance, vectors = np.linalg.eigh(known @ known.T)
        known = known.T @ (vectors[:, variance > 1e-6 * n] / np.sqrt(variance[variance > 1e-6 * n]))
        residual, energy = self.residual, self.energy
        if parent:
            factor = product([piece.head(n) for piece in parent])[0]
            residual, energy = residual * factor[:, None], energy * factor**2
            residual -= np.einsum("ij->j", residual) / n
        chi, position = kernels.best_step(
            column.order, column.ends, residual - known @ (known.T @ residual), energy, known
        )
        # About 40 places for a step can be told apart. Once some columns have steps, one in another is less surprising.
        stepped = len({piece.column for term in self.active for piece in term if piece.level == 0})
        merit = float(self._evidence(chi, 1)) - log(40) - max(log(tried / (1 + stepped) ** 2) + MARGIN, -MARGIN)
        if merit > 0:
            yield Offer(merit, [[_term(*parent, column.step(position))]])

    def _pooled(self, pools: Sequence[list[tuple[Term, float]]]) -> Iterator[Offer]:
        """Many small effects of one shape can be clear together when none is alone."""
        for pool in pools:
            if len(pool) > 2:
                terms, chi = zip(*pool, strict=True)
                evidence = float(self._evidence(sum(chi), sum(map(size, terms))))
                # Leave the pool alone while one member would do as well.
                if evidence > 2 * max(float(self._evidence(max(chi), size(terms[int(np.argmax(chi))]))), MARGIN + 1):
                    yield Offer(evidence - MARGIN, [list(terms)])

    def _scan(self, parents: list[Term], pieces: list[Piece]) -> dict[Term, float]:
        """The chi-squared of every new product of a parent with a piece."""
        n = len(self.energy)
        if not parents or not pieces:
            return {}
        left = np.vstack([product([piece.head(n) for piece in parent]) for parent in parents])
        right = np.vstack([piece.head(n) for piece in pieces])
        work = np.empty_like(right)
        score = sum(
            (left @ np.multiply(right, r, out=work).T) ** 2 for r in self.residual.T.astype(np.float32, order="C")
        )
        np.multiply(np.square(right, out=right), self.energy.astype(np.float32), out=work)
        chi = self._chi(np.asarray(score), np.square(left, out=left) @ work.T)
        chi = np.add.reduceat(chi, np.cumsum([0, *map(size, parents[:-1])]), axis=0)
        chi = np.add.reduceat(chi, np.cumsum([0, *(piece.size for piece in pieces[:-1])]), axis=1)
        found = {}
        for parent, row in zip(parents, chi.tolist(), strict=True):
            used, room = {piece.column for piece in parent}, LARGEST_TERM // size(parent)
            for piece, value in zip(pieces, row, strict=True):
                if piece.column not in used and piece.size <= room:
                    found[_term(*parent, piece)] = value
        return {term: value for term, value in found.items() if term not in self.seen}

    def _offers(self, found: dict[Term, float]) -> Iterator[Offer]:
        shapes: dict[tuple[int, ...], list[tuple[Term, float]]] = defaultdict(list)
        for term, chi in found.items():
            shapes[tuple(sorted(piece.level for piece in term))].append((term, chi))
        for members in shapes.values():
            terms, chis = zip(*members, strict=True)
            merit = self._evidence(np.array(chis), np.array(list(map(size, terms))))
            merit -= log(len(members) * len(shapes)) + MARGIN
            yield from (Offer(float(merit[i]), [[terms[i]]]) for i in np.flatnonzero(merit > 0))
        yield from self._pooled([shapes[1, 1]])

    def _pieces(self, columns: list[Column], width: int) -> list[Piece]:
        """The steps in use, and every column's pieces to the finest level that fits the width."""
        steps = dict.fromkeys(piece for term in self.active for piece in term if piece.level == 0)
        for level in (4, 3, 2, 1):
            pieces = [piece for column in columns for piece in column.pieces if piece.level <= level]
            if sum(piece.size for piece in pieces) <= width:
                break
        return [*(step for step in steps if step.column >= 0), *pieces]

    def pairs(self, columns: list[Column]) -> Iterator[Offer]:
        pieces = self._pieces(columns, 64 if len(columns) <= 9 else SCAN_WIDTH // 2)
        yield from self._offers(self._scan([(piece,) for piece in pieces[: 2 * SCAN_WIDTH]], pieces))

    def relatives(self, columns: list[Column]) -> Iterator[Offer]:
        """Products of a term in use with one more piece, or with one piece changed."""
        parents: dict[Term, None] = {}
        for term in self.active:
            if term[0].column >= 0:
                parents |= dict.fromkeys([term, *combinations(term, len(term) - 1)])
        kept = [parent for parent in parents if parent and size(parent) <= LARGEST_TERM // 4]
        kept = kept[: int(np.searchsorted(np.cumsum(list(map(size, kept))), SCAN_WIDTH))]
        yield from self._offers(self._scan(kept, self._pieces(columns, 64)))
        products = [term for term in self.active if len(term) > 1]
        swaps = dict.fromkeys(
            (piece.column, term[:k] + term[k + 1 :]) for term in products for k, piece in enumerate(term)
        )
        simple = [(column, parent) for column, parent in swaps if size(parent) == 1][:16]
        for column, parent in simple:
            yield from self._step(columns[column], parent, len(simple))

    def hidden(self, columns: list[Column]) -> Iterator[Offer]:
        """Products of three or more straight lines, of which no part need show."""
        lines = [column.line for column in columns if column.line.size <= 4]
        for order in range(2, min(len(lines), 6)):
            parents = list(combinations(lines[:-1], order)) if comb(len(lines) - 1, order) <= SCAN_WIDTH else []
            if sum(map(size, parents)) <= SCAN_WIDTH:
                yield from self._offers(self._scan(parents, lines))
