"""Each compiled loop against a few lines of plain NumPy. test_sparsegrid.py has `grow` and `contrast` together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from voi._estimators import kernels
from voi._estimators.kernels import algebra
from voi._estimators.pilot.basis import BINS, Column, _bin_of_rank
from voi._estimators.pilot.ridge import fit_ridge, whiten
from voi._estimators.sparsegrid.tree import cell_edges, sort_order

N, WTP = 700, np.array([0.4, 2.0])  # more rows than a block has
layouts = pytest.mark.parametrize("rivals, parts", [(1, 1), (1, 2), (3, 1), (3, 2)])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def net_benefits(x, rivals):
    """By threshold, option and row; the first option's is zero."""
    each = [x if len(x) == rivals else wtp * x[:rivals] - x[rivals:] for wtp in WTP]
    return np.pad(each, ((0, 0), (1, 0), (0, 0)))


def taken(values, by):
    return np.take_along_axis(values, by.argmax(axis=1)[:, None], axis=1)[:, 0]


def test_pack_unpack_and_unsorted_sort_stably(rng):
    values = np.r_[rng.normal(size=N).round(1), 1 + np.arange(50, 0, -1) * 2e-16, 0.0, -0.0]
    assert_array_equal(sort_order(values), np.argsort(values, kind="stable"))


@pytest.mark.parametrize("rivals", [1, 3])
@pytest.mark.parametrize("digits", [0, 9])  # whole numbers tie at many thresholds
def test_add_choices(rng, rivals, digits):
    fit, wtp = rng.normal(0, 2, (2 * rivals, N)).round(digits), np.arange(-3, 21) / 7
    changes = np.zeros((len(wtp), rivals + 1, N), np.int16)
    kernels.add_choices(fit, rivals, wtp, changes)
    best = np.array([np.vstack([np.zeros(N), w * fit[:rivals] - fit[rivals:]]).argmax(axis=0) for w in wtp])
    assert_array_equal(changes.cumsum(axis=0), best[:, None] == np.arange(rivals + 1)[:, None])
    kernels.add_choices(fit, rivals, wtp[-1:], alone := np.zeros_like(changes[:1]))
    assert_array_equal(alone[0], changes.sum(axis=0))


@layouts
def test_gains(rng, rivals, parts):
    (x, control), weights, current = rng.normal(size=(2, rivals * parts, N)), rng.random(N), np.array([0, rivals])
    votes = rng.multinomial(4, np.full(rivals + 1, 1 / (rivals + 1)), (2, N)).swapaxes(1, 2).astype(np.int16, "C")
    moved, changed = kernels.gains(x, control, votes, 4, weights, current, WTP, out := np.empty((2, 2, N)))
    moves = votes / 4 - np.eye(rivals + 1)[current, :, None]
    shares, removed = moves @ weights / N, net_benefits(control, rivals)
    gains = (moves * net_benefits(x, rivals)).sum(axis=1)
    assert_allclose(out[0], gains + np.einsum("td,tdi->ti", shares, removed))
    assert_allclose(out[1], gains + (moves * removed).sum(axis=1), atol=1e-12)
    assert_allclose(moved, shares)
    assert_array_equal(changed, np.count_nonzero(gains, axis=1))


@layouts
def test_mean_best_gain(rng, rivals, parts):
    x, weights, current = rng.normal(size=(rivals * parts, N)), rng.random(N), np.array([0, rivals])
    nb = net_benefits(x, rivals)
    wanted = (nb.max(axis=1) - nb[[0, 1], current]) @ weights / N
    assert_allclose(kernels.mean_best_gain(x, weights, current, rivals, WTP), wanted)


@layouts
def test_optimism_and_regret(rng, rivals, parts):
    (x, fitted), (leverage, variance, weights) = rng.normal(size=(2, rivals * parts, N)), rng.random((3, N))
    found = kernels.optimism_and_regret(x, fitted, leverage, variance, 0.9, 0.3, weights, rivals, WTP)
    leverage, error = np.minimum(leverage, 0.9), np.sqrt(np.minimum(variance, 0.9))
    fit, noise = net_benefits(fitted, rivals), net_benefits((x - fitted) / np.sqrt(1 - leverage), rivals)
    rate = (taken(noise, fit + 0.3 * error * noise) - taken(noise, fit - 0.3 * error * noise)) / (0.6 * error)
    regret = fit.max(axis=1) - (taken(fit, fit + error * noise) + taken(fit, fit - error * noise)) / 2
    assert_allclose(found, [(leverage * rate) @ weights, regret @ weights])


def test_mean_positive_parts(rng):
    x, weights, (directions, scales, shifts) = rng.normal(size=(3, N)), rng.random(N), rng.normal(size=(3, 2, 3))
    moved = shifts[..., None] + scales[..., None] * (directions @ x)[:, None]
    wanted = np.average(np.maximum(moved, 0), axis=2, weights=weights)
    assert_allclose(kernels.mean_positive_parts(x, weights, directions, scales, shifts), wanted)


def test_deviations(rng):
    values, weights, batch = rng.normal(size=(2, N)), rng.random(N), rng.integers(5, size=N)
    means, squares, sums = kernels.deviations(values, weights, batch, 5)
    assert_allclose(means, values @ weights / N)
    apart = weights * (values - means[:, None])
    assert_allclose(squares, (apart**2).sum(axis=1))
    assert_allclose(sums, [np.bincount(batch, row) for row in apart])


def test_small_counts(rng):
    u, p = rng.random((2, N))
    binomial, poisson = (kernels.small_counts(u, 40 * p, own, 30.0) for own in (p, 0 * p))
    assert_array_equal(binomial, np.where(40 * p <= 30, stats.binom.ppf(u, 40, p), -1))
    assert_array_equal(poisson, np.where(40 * p <= 30, stats.poisson.ppf(u, 40 * p), -1))


def test_large_counts(rng):
    u, p, n = rng.random(20_000), rng.uniform(0.1, 0.5, 20_000), np.full(20_000, 300.0)
    counts, close = kernels.large_counts(stats.norm.ppf(u), n * p, p, n)
    assert_array_equal(counts[~close], stats.binom.ppf(u, n, p)[~close])
    assert close.mean() < 0.02


def test_binned(rng):
    codes, values = rng.integers(9, size=N).astype(np.uint8), rng.normal(size=(2, N))
    assert_allclose(kernels.binned(codes, values, 10), [np.bincount(codes, row, 10) for row in values])


@pytest.mark.parametrize("draw", ["normal", "lognormal"])
def test_spline_chi(rng, draw):
    column, residual, noise = Column("a", getattr(rng, draw)(size=N)), rng.normal(size=(2, N)), rng.exponential(size=N)
    cubic, *finer = splines = column.pieces()[1:]
    functions, rows = np.vstack([piece.basis.values for piece in splines]), column.searched
    wanted = ((residual @ functions.T) ** 2 / np.maximum(functions**2 @ noise, N)).sum(axis=0)
    tables = cubic.basis.table, cubic.basis.slopes, np.vstack([piece.basis.table for piece in finer])
    assert_allclose(kernels.spline_chi(residual, noise, rows.codes, rows.line, *tables), wanted)


def test_scores_and_variance(rng):
    residual, mix, (root, counted) = rng.normal(size=(3, N)), rng.normal(size=(2, 3)), rng.random((2, N))
    scores, variance = kernels.scores_and_variance(residual, mix, 0.1, root, counted, 1.5)
    assert_allclose(scores, mix @ residual * root / np.sqrt(1.5))
    assert_allclose(variance, (((mix @ residual) ** 2).sum(axis=0) + 0.1) * root**2 * counted / (2 * 1.5))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_standardised(rng, scale):
    values = rng.normal(3, 2, N)
    mean, sd, line = kernels.standardised(scale * values, scale * values.min(), scale * values.max())
    assert_allclose([mean / scale, sd / scale], [values.mean(), values.std()])
    assert_allclose(line, stats.zscore(values))


def test_standard_scores(rng):
    table, codes, weights = rng.normal(size=(2, 9)), rng.integers(9, size=N).astype(np.uint8), rng.random(N)
    kernels.standard_scores(table, codes, np.sqrt(weights), out := np.empty((2, N), np.float32))
    centred = table[:, codes] - np.average(table[:, codes], 1, weights, keepdims=True)
    assert_allclose(out, centred * np.sqrt(weights / np.average(centred**2, 1, weights, keepdims=True)), rtol=1e-5)


def test_rank_bins(rng):
    values = rng.normal(size=N).round(2)
    codes, counts, ends = kernels.rank_bins(values, sort_order(values), _bin_of_rank(N), BINS)
    assert_array_equal(codes, _bin_of_rank(N)[(2 * stats.rankdata(values) - 2).astype(int)])
    assert_array_equal(counts, np.bincount(codes, minlength=BINS))
    assert_array_equal(ends, np.diff(np.sort(values), append=np.inf) > 0)


def test_look_up(rng):
    starts, bins = np.sort(rng.normal(size=255)), rng.permutation(256)
    values = np.r_[rng.normal(size=N) * 2, starts]
    assert_array_equal(kernels.look_up(values, starts, bins), bins[np.searchsorted(starts, values, "right")])


def test_halves(rng):
    values, order, edges = rng.normal(size=(2, N)), rng.permutation(N).astype(np.int32), cell_edges(N, 3)
    for level, found in enumerate(kernels.halves(values, order, edges, 3)):
        sums = np.add.reduceat(values[:, order], edges[: -1 : 4 >> level], axis=1)
        squares = np.add.reduceat(values[:, order] ** 2, edges[: -1 : 8 >> level], axis=1)
        assert_allclose(found, [((sums[:, ::2] - sums[:, 1::2]) ** 2).sum(), squares.sum(), 2 * (squares**2).sum()])


def test_inverse_root_leaves_out_what_is_not_new(rng):
    rows = rng.normal(size=(4, N))
    rows[2] = rows[0] - rows[1]
    root = algebra.inverse_root(rows @ rows.T, 1e-6)
    assert_allclose(root @ rows @ rows.T @ root.T, np.diag([1, 1, 0, 1]), atol=1e-9)


def test_whitened(rng):
    x, weights = rng.normal(1e6, 1, (2, N)), rng.permutation(np.linspace(0, 2, N))
    x = np.vstack([np.full(N, 0.1), x, x.sum(axis=0)])
    white, means, loadings = algebra.whitened(x, weights)
    assert_allclose(np.c_[white * weights @ white.T, white @ weights] / N, np.eye(2, 3), atol=1e-9)
    assert_allclose(means[:, None] + loadings @ white, x, atol=1e-7, rtol=0)


def steps_beyond_the_line(column, residual):
    """The places for a step, each as a function of the rows with mean 0; and their plain chi-squareds."""
    places = np.flatnonzero(column.ends)
    places = places[(places >= kernels.regression.STEP_ROWS - 1) & (places < N - kernels.regression.STEP_ROWS)]
    steps = (np.argsort(column.order) <= places[:, None]) - (places[:, None] + 1) / N
    new = steps - np.outer(steps @ column.searched.line, column.searched.line) / N
    return places, steps, ((new @ residual.T) ** 2).sum(axis=1) / (new**2).sum(axis=1)


def stepped(rng, draw):
    values = getattr(rng, draw)(size=N).round(2)
    residual = rng.normal(size=(2, N)) + (values > 0.6)
    return Column("a", values), residual - residual.mean(axis=1, keepdims=True)


@pytest.mark.parametrize("growth", [-1, 0, 1])
def test_best_step(rng, growth):
    column, residual = stepped(rng, "normal")
    variance, known = np.exp(growth * column.searched.line), column.searched.line[None] / np.sqrt(N)
    places, steps, chi = steps_beyond_the_line(column, residual)
    chi /= np.maximum(steps**2 @ variance / (steps**2).sum(axis=1), variance.mean())
    found = kernels.best_step(column.order, column.ends, residual, variance, known, 0.99 * chi.max())
    assert found == (pytest.approx(chi.max()), places[chi.argmax()])
    assert kernels.best_step(column.order, column.ends, residual, variance, known, 1.01 * chi.max()) == (0, -1)


@layouts
def test_largest_gains(rng, rivals, parts):
    x, weights, current = rng.normal(size=(rivals * parts, N)), rng.random(N), np.array([0, rivals])
    nb = net_benefits(x, rivals)
    wanted = ((nb.max(axis=1) - nb[[0, 1], current]) * weights).max(axis=1)
    changed = np.array([0, 11])
    assert_allclose(kernels.largest_gains(x, weights, current, changed, rivals, WTP)[0], wanted)
    closest = np.sort(nb[0, 1:])[:, -11:]
    unseen = kernels.largest_gains(x, weights, current, changed, rivals, WTP)[1]
    assert_allclose(unseen, [np.ptp(closest, axis=1).max(), 0])


def test_order_within(rng):
    values, is_member = rng.normal(size=N), rng.random(N) < 0.3
    assert_array_equal(kernels.order_within(sort_order(values), is_member), np.argsort(values[is_member]))


def test_the_small_ridge_regression_is_the_large_one(rng, monkeypatch):
    design, blocks = rng.normal(size=(N, 6)), np.array([0, 0, 1, 2, 2, 2])
    targets = whiten(design[:, :3] @ rng.normal(size=(3, 2)) + 3 * rng.normal(size=(N, 2)))
    given = design.T @ design, design.T @ targets, N, blocks, np.ones(3), np.array([1e-9, 2.0, 1e6])  # two at a limit
    small = fit_ridge(*given)
    monkeypatch.setattr("voi._estimators.pilot.ridge.SMALL", 3)
    for name, wanted in vars(fit_ridge(*given)).items():
        assert_allclose(getattr(small, name), wanted, rtol=1e-6, atol=1e-12)
