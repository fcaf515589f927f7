"""The pilot regression's whole search for one numeric column. It finds what `grow` would, and holds no design.

The bins and the steps cut the sorted draws into cells. Each function is then a constant in every cell, plus a multiple
of the line. So it is a row with a number for each cell and a last one for the line, and a few sums over the cells give
all its products. Tables of draws lie on their side.
"""

import numpy as np

from voi._core.runtime import compiled, inner
from voi._core.types import Array
from voi._estimators.kernels.algebra import add, as_float, dot, inverse_root, row_products, times, transposed, whitened
from voi._estimators.kernels.regression import (
    best_step_by_sums,
    cubics_beyond,
    running_sums,
    scores_and_variance,
    spline_chi,
)
from voi._estimators.kernels.ridge import small_ridge

U = np.uint64  # unsigned indexes spare numba a test for negative ones
STEP, LINE, CUBIC = 0, 1, 2  # the levels of pilot/basis.py
MOST_BLOCKS = 64  # far more than the rounds of a search can add
MOST_CELLS = 256 + MOST_BLOCKS  # a code is one byte
SCRAMBLE = 7919  # a prime above that


@inner
def _cells(order: Array, codes: Array, levels: Array, positions: Array) -> tuple[Array, Array, Array]:
    """Each draw's cell; the sorted positions at which the cells begin, and the last one ends; and each cell's bin."""
    n, count = len(order), 0
    cell, begins = np.empty(n, np.uint16), np.zeros(n, np.bool_)
    edges, bins = np.empty(MOST_CELLS + 1, np.int64), np.empty(MOST_CELLS, np.int64)
    for block in range(len(levels)):
        if levels[block] == STEP:
            begins[positions[block] + 1] = True
    before = -1
    for p in range(n):
        i = U(order[p])
        if begins[p] or codes[i] != before:
            edges[count], bins[count], count, before = p, codes[i], count + 1, codes[i]
        cell[i] = count - 1
    edges[count] = n
    return cell, edges[: count + 1], bins[:count]


@inner
def _sums(values: Array, weights: Array, cell: Array, line: Array, count: int) -> Array:
    """Each row's weighted sums in the cells, and last its weighted product with the line."""
    out = np.zeros((len(values), count + 1))
    for j in range(len(values)):
        row, sums, on_line = values[j], out[j], 0.0
        for i in range(len(cell)):
            sums[cell[i]] += weights[i] * row[i]
        for i in range(len(cell)):
            on_line += weights[i] * row[i] * line[i]
        sums[count] = on_line
    return out


@inner
def _gram(functions: Array, mass: Array, of_line: Array) -> Array:
    """The functions' products with each other, from the `_sums` of a constant and of the line."""
    count, sums = len(mass) - 1, np.zeros(functions.shape)
    for k in range(len(functions)):
        for c in range(count):
            sums[k, c] = functions[k, c] * mass[c]
        sums[k, count] = dot(functions[k, :count], of_line[:count])
        add(sums[k], functions[k, count], of_line)
    return row_products(sums, functions)


@inner
def _functions(levels: Array, positions: Array, splines: tuple, bins: Array, edges: Array) -> tuple[Array, Array]:
    """The blocks' functions over the cells, and the block of each. `bins` has each cell's bin."""
    cubics, slopes, finer, starts = splines
    count, room = len(bins), len(levels) + starts[-1]
    functions, block_of, k = np.zeros((room, count + 1)), np.empty(room, np.int64), 0
    for block in range(len(levels)):
        level = levels[block]
        first, last = (starts[level - CUBIC], starts[level - CUBIC + 1]) if level >= CUBIC else (0, 1)
        for f in range(first, last):
            if level == LINE:
                functions[k, count] = 1
            elif level == STEP:
                above = 1 - (positions[block] + 1) / edges[count]
                for c in range(count):
                    functions[k, c] = ((edges[c] > positions[block]) - above) / np.sqrt(above * (1 - above))
            else:
                table = cubics[f] if level == CUBIC else finer[f - len(cubics)]
                for c in range(count):
                    functions[k, c] = table[bins[c]]
                functions[k, count] = -slopes[f] if level == CUBIC else 0.0
            block_of[k], k = block, k + 1
    return functions[:k], block_of[:k]


@inner
def _in_each_draw(functions: Array, cell: Array, line: Array) -> Array:
    out = np.empty((len(functions), len(cell)))
    for j in range(len(functions)):
        row, table, slope = out[j], functions[j], functions[j, -1]
        for i in range(len(cell)):
            row[i] = table[cell[i]] + slope * line[i]
    return out


@inner
def _evidence(chi: float, freedom: int) -> float:
    return freedom / 2 * (chi / freedom - 1 - np.log(chi / freedom)) if chi > freedom else 0.0


@inner
def _best_splines(chi: Array, starts: Array, finest: int, targets: int, price: float) -> tuple[float, int]:
    """The evidence for the best run of levels beyond the `finest` in use, and the level that follows the run."""
    total, most, end, last = 0.0, -np.inf, finest, len(starts)
    for level in range(finest + 1, last + 1):
        first, stop, own = starts[level - CUBIC], starts[level - CUBIC + 1], 0.0
        for f in range(first, stop):
            own += chi[f]
        total += _evidence(own, targets * (stop - first)) - price
        if total > most:
            most, end = total, level
    return most, min(end + 1, last)


@inner
def _best_step(known: Array, scores: Array, variance: Array, column: tuple, edges: Array, least: float) -> tuple:
    """As `best_step`, for known functions over the cells."""
    line, order, ends, line_below = column
    count, below = len(edges) - 1, running_sums(scores, order)
    mass, of_line, of_scores = np.zeros(count + 1), np.zeros(count + 1), np.zeros((len(scores), count + 1))
    for c in range(count):
        lo, hi = edges[c], edges[c + 1]
        mass[c], of_line[c] = hi - lo, line_below[hi - 1] - (line_below[lo - 1] if lo else 0.0)
        for j in range(len(scores)):
            of_scores[j, c] = below[j, hi - 1] - (below[j, lo - 1] if lo else 0.0)
    of_line[count] = dot(line, line)
    for j in range(len(scores)):
        of_scores[j, count] = dot(scores[j], line)

    known = times(inverse_root(_gram(known, mass, of_line), 1e-6 * len(line)), known)
    overlaps = np.empty((len(known), len(line)))
    for k in range(len(known)):
        so_far, slope = 0.0, known[k, count]
        for c in range(count):
            own, of_cell, height = overlaps[k, edges[c] : edges[c + 1]], line_below[edges[c] :], known[k, c]
            for p in range(len(own)):
                own[p] = so_far + height * as_float(p + 1) + slope * of_cell[p]
            so_far += height * len(own)
    return best_step_by_sums(order, ends, variance, below, overlaps, row_products(known, of_scores), least)


@inner
def _leverage(functions: Array, root: Array, cell: Array, line: Array) -> Array:
    """Each draw's leverage over its weight. In each cell it is a parabola in the line."""
    moved, out = transposed(times(root, functions)), np.empty(len(line))
    constant, linear, square = np.empty(len(moved)), np.empty(len(moved)), dot(moved[-1], moved[-1])
    for c in range(len(moved) - 1):
        constant[c], linear[c] = dot(moved[c], moved[c]), 2 * dot(moved[c], moved[-1])
    for i in range(len(line)):
        out[i] = max(constant[cell[i]] + line[i] * (linear[cell[i]] + square * line[i]), 0.0)
    return out


@inner
def _less_their_means(functions: Array, mass: Array, rows: int) -> Array:
    out = functions.copy()
    for k in range(len(out)):
        mean = dot(functions[k], mass) / rows
        for c in range(out.shape[1] - 1):
            out[k, c] -= mean
    return out


@inner
def _residuals(white: Array, curve: Array, cell: Array, line: Array, root_weights: Array) -> Array:
    out = _in_each_draw(curve, cell, line)
    for j in range(len(white)):
        own, observed = out[j], white[j]
        for i in range(len(line)):
            own[i] = (observed[i] - own[i]) * root_weights[i]
    return out


@inner
def _in_use(functions: Array, block_of: Array, levels: Array, freedom: Array, active: float) -> tuple[Array, int, bool]:
    """The line, and the functions of the blocks that were not penalised away; their finest level; and if any steps."""
    size, known, count, finest, has_a_step = np.zeros(len(freedom)), functions.copy(), 1, LINE, False
    for block in block_of:
        size[block] += 1
    for k in range(1, len(functions)):
        block = block_of[k]
        if freedom[block] > active * size[block]:
            finest, has_a_step = max(finest, levels[block]), has_a_step or levels[block] == STEP
            for c in range(functions.shape[1]):
                known[count, c] = functions[k, c]
            count += 1
    return known[:count], finest, has_a_step


@inner
def _is_a_step(position: int, levels: Array, positions: Array) -> bool:
    found = False
    for block in range(len(levels)):
        found = found or (levels[block] == STEP and positions[block] == position)
    return found


@inner
def _shares_and_shrinkage(gram: Array, root: Array, coefficients: Array, block_of: Array, rows: int) -> tuple:
    """Each block's covariance with the whole fit, over the variance of the outputs; and trace(H H) / trace(H)."""
    hat, covariances = row_products(times(root, gram), root), times(coefficients, gram)
    shares, trace = np.zeros(block_of[-1] + 1), 1e-300
    for k in range(len(gram)):
        trace += hat[k, k]
        for j in range(len(coefficients)):
            shares[block_of[k]] += coefficients[j, k] * covariances[j, k] / (rows * len(coefficients))
    return shares, dot(hat.ravel(), hat.ravel()) / trace


@inner
def _quantile(values: Array, mass: Array, rows: float) -> float:
    """The highest of the values that have fewer than so many rows below them."""
    low, high = -np.inf, np.inf
    for turn in range(len(values)):
        value = values[turn * SCRAMBLE % len(values)]  # so that few lie between the bounds, even if they are sorted
        if low < value < high:
            below = 0.0
            for k in range(len(values)):
                below += mass[k] if values[k] < value else 0.0
            low, high = (value, high) if below < rows else (low, value)
    return low


@inner
def _noise_ratio(residual: Array, curve: Array, cell: Array, moments: tuple, outer: float) -> float:
    """The mean squared residual where the fit is beyond its `outer` quantile from its median, over that in the inner
    half. It goes by whole cells, so it is rough.
    """
    mass, of_line = moments
    count, n = len(mass) - 1, len(cell)
    extent, fitted, noise = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(len(curve)):
        for c in range(count):
            fitted[c] = curve[j, c] + curve[j, count] * of_line[c] / max(mass[c], 1e-300)
        median = _quantile(fitted, mass, n / 2)
        for c in range(count):
            extent[c] += (fitted[c] - median) ** 2
        for i in range(n):
            noise[cell[i]] += residual[j, i] ** 2
    middle, far, sums = _quantile(extent, mass, n / 2), _quantile(extent, mass, outer * (n - 1)), np.zeros((3, 2))
    for c in range(count):
        part = 0 if extent[c] <= middle else 2 if extent[c] > far else 1
        sums[part, 0], sums[part, 1] = sums[part, 0] + noise[c], sums[part, 1] + mass[c]
    return sums[2, 0] / max(sums[2, 1], 1.0) / max(sums[0, 0] / sums[0, 1], 1e-300)


@compiled
def search_one_column(x: Array, column: tuple, noise: tuple, ridge_rules: tuple, search_rules: tuple) -> tuple:
    """`pilot/one_column.py` names the arguments and the results."""
    line, order, ends, codes, raw_cubics, finer, sizes = column
    weights, root_weights, counted, dispersion = noise
    floor, _, most_penalty = ridge_rules[:3]
    least_new, first_penalty, active, level_price, margin, first_step, later_step, beside_a_step = search_rules[:8]
    rounds, outer = search_rules[8:]
    n, (white, means, loadings) = len(line), whitened(x, weights)
    targets, ranks = len(white), (line, order, ends, running_sums(line.reshape(1, -1), order)[0])

    is_curved = len(raw_cubics) > 0
    cubics, slopes = cubics_beyond(line, codes, raw_cubics, least_new) if is_curved else (raw_cubics, np.zeros(0))
    starts = np.zeros(len(sizes) + 2, np.int64)  # of each level's functions
    for k in range(len(sizes) + 1):
        starts[k + 1] = starts[k] + (sizes[k - 1] if k else len(cubics))
    splines = cubics, slopes, finer, starts

    levels, positions = np.zeros(MOST_BLOCKS, np.int64), np.zeros(MOST_BLOCKS, np.int64)
    levels[0], penalties, blocks, finest, turn, takes_a_step = LINE, np.zeros(MOST_BLOCKS), 1, LINE, 0, True
    while True:
        # Fit the blocks that have been chosen.
        if takes_a_step:
            cell, edges, bins = _cells(order, codes, levels[:blocks], positions)
            mass = _sums(np.ones((1, n)), weights, cell, line, len(bins))[0]
            of_line = _sums(line.reshape(1, -1), weights, cell, line, len(bins))[0]
            of_white = _sums(white, weights, cell, line, len(bins))
        uncentred, block_of = _functions(levels[:blocks], positions, splines, bins, edges)
        functions = _less_their_means(uncentred, mass, n)
        gram, cross = _gram(functions, mass, of_line), row_products(of_white, functions)
        if blocks == 1:  # then the best penalty is all but known
            chi = dot(cross.ravel(), cross.ravel()) / (targets * dispersion * max(gram[0, 0], 1e-300))
            penalties[0] = n / max(chi - 1, 1 / most_penalty)
        ridge = small_ridge(gram, cross, block_of, penalties[:blocks], np.full(blocks, dispersion), n, ridge_rules)
        root, _, mix, coefficients, freedom = ridge
        curve = times(coefficients, functions)
        residual = _residuals(white, curve, cell, line, root_weights)
        if not is_curved or turn == rounds:
            break

        # Test the residuals for finer splines, and for a step.
        added = floor * dot(mix.ravel(), mix.ravel())
        scores, variance = scores_and_variance(residual, mix, added, root_weights, counted, dispersion)
        each = spline_chi(scores, variance, codes, line, cubics, slopes, finer)
        for_splines, wanted = _best_splines(each, starts, finest, targets, level_price)
        known, finest_in_use, has_a_step = _in_use(uncentred, block_of, levels, freedom, active)
        price, chi, position = later_step if has_a_step else first_step, 0.0, -1
        if finest_in_use <= beside_a_step:
            chi, position = _best_step(known, scores, variance, ranks, edges, 2 * price)

        # Add whichever has more evidence.
        before, takes_a_step = blocks, _evidence(chi, targets) - price > max(for_splines - margin, 0.0)
        if takes_a_step and not _is_a_step(position, levels[:blocks], positions):
            levels[blocks], positions[blocks], blocks = STEP, position, blocks + 1
        while not takes_a_step and for_splines >= margin and finest < wanted:
            levels[blocks], finest, blocks = finest + 1, finest + 1, blocks + 1
        if blocks == before:
            break
        for block in range(blocks):
            penalties[block] = min(penalties[block], n) if block < before else first_penalty * n
        turn += 1

    fitted = times(loadings, curve)
    for j in range(len(x)):
        for c in range(len(bins)):
            fitted[j, c] += means[j]
    shares, shrinkage = _shares_and_shrinkage(gram, root, coefficients, block_of, n)
    chosen = levels[:blocks], positions[:blocks], penalties[:blocks], freedom, shares
    ratio = _noise_ratio(residual, curve, cell, (mass, of_line), outer)
    return chosen, (_in_each_draw(fitted, cell, line), _leverage(functions, root, cell, line), shrinkage, ratio)
