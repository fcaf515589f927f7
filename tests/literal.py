"""The default method, written to be read beside docs/method.md. It imports nothing from voi, and takes no shortcut.

It is for independent rows of equal weight, one threshold, and numeric inputs. test_literal.py holds voi to it.

`x` has a row for each draw. Its columns are each rival's net benefit less the first option's, or else their effects and
then their costs. `x @ to_benefit` is then every option's net benefit, with the first as zero.

With one predictor, everything is here. With several, the choice of terms is not: `pilot` is given them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.stats import norm, rankdata

Z = norm.ppf(0.975)
INTERVALS = {2: 1, 3: 4, 4: 8, 5: 16, 6: 32, 7: 64}  # of the cubic splines at each level. Level 1 is the line.


# The functions of one column. Each is a matrix with a row for each draw, and columns of mean 0 and variance 1.


def line(values):
    return ((values - values.mean()) / values.std())[:, None]


def step(values, cut):
    return line((values > cut).astype(float))


def orthonormal(functions, least):
    """Uncorrelated functions of variance 1 with the same span, less any direction whose variance is below `least`."""
    variance, vectors = np.linalg.eigh(functions.T @ functions / len(functions))
    return functions @ vectors[:, variance > least] / np.sqrt(variance[variance > least])


def beyond(functions, known):
    """What least squares on the known functions leaves."""
    return functions - known @ np.linalg.lstsq(known, functions, rcond=None)[0]


def splines(values):
    """For each level, what its cubic splines add to those of the level before. They are functions of the rank."""
    n = len(values)

    def stretched(rank):
        return norm.cdf(norm.ppf((rank - 0.5) / n) / 1.6)

    position = (stretched(rankdata(values)) - stretched(1)) / (stretched(n) - stretched(1))
    position = (np.minimum(np.floor(256 * position), 255) + 0.5) / 256  # the middle of one of 256 bins
    distinct, known, levels = len(set(position)), np.ones((n, 1)), {}
    for level, intervals in INTERVALS.items():
        if distinct <= max(2, intervals, known.shape[1]) or (level > 2 and n < 24 * intervals):
            break
        knots = np.arange(-3, intervals + 4) / intervals
        space = BSpline.design_matrix(position, knots, 3).toarray()
        levels[level] = orthonormal(beyond(space, known), 1e-7 / intervals)
        known = np.hstack([known, levels[level]])
    if levels:
        levels[2] = cubics(position, line(values), levels[2].shape[1])
    return levels


def cubics(position, straight, count):
    """Level 2, less the line. The model has that already, and it is a function of the value and not of its rank."""
    powers = np.linalg.qr(np.vander(position, count + 1, increasing=True))[0][:, 1:]
    like_the_line = straight - beyond(straight, powers)
    others = np.linalg.qr(np.hstack([like_the_line, powers[:, 1:]]))[0][:, 1:] * np.sqrt(len(position))
    return np.hstack([orthonormal(beyond(line(like_the_line[:, 0]), straight), 0.02), others])


def product(*factors):
    """Every product of one function from each factor."""
    found = factors[0]
    for factor in factors[1:]:
        found = np.column_stack([a * b for a in found.T for b in factor.T])
    return found


# Step 1: the pilot regression.


def whitened(x, weights):
    centred = x - np.average(x, axis=0, weights=weights)
    covariance = (centred.T * weights) @ centred / len(x)
    return centred @ np.linalg.inv(np.linalg.cholesky(covariance)).T


@dataclass
class Fit:
    fitted: np.ndarray
    leverage: np.ndarray  # how much a row's own outcome weighs in its fitted value, apart from through the mean
    shrinkage: float  # trace(H H) / trace(H), for the hat matrix H
    freedom: list  # effective degrees of freedom of each block
    parts: list  # what each block adds to the fitted values
    residual: np.ndarray  # of the whitened outputs, times the root weights, and scaled by the noise's covariance
    floor: float  # the part of that covariance which was added, in the same units


def ridge(x, blocks, weights):
    """Ridge regression of all columns of `x`, with a penalty for each block that maximises the marginal likelihood."""
    n, count = x.shape
    design = np.hstack(blocks)
    design = design - np.average(design, axis=0, weights=weights)
    block = np.concatenate([np.full(functions.shape[1], k) for k, functions in enumerate(blocks)])
    weighted, white = design.T * weights, whitened(x, weights)
    floor = min(2 / n, 0.002)  # so that outputs with no noise do not claim every term

    penalties = np.full(len(blocks), 0.02 * n)
    for _ in range(300):  # MacKay's fixed point
        inverse = np.linalg.inv(weighted @ design + np.diag(penalties[block]))
        coefficients = inverse @ weighted @ white
        noise = (1 + floor) * np.eye(count) - (weighted @ white).T @ coefficients / n
        freedom = np.bincount(block, np.diag(inverse @ weighted @ design))
        size = np.bincount(block, np.diag(coefficients @ np.linalg.inv(noise) @ coefficients.T))
        before, penalties = penalties, np.clip(count * freedom / size, 1e-8 * n, 1e4 * n)
        if np.allclose(before, penalties, rtol=1e-4):
            break

    hat, mean = inverse @ weighted @ design, np.average(x, axis=0, weights=weights)
    slopes = inverse @ weighted @ (x - mean)
    scale = np.linalg.inv(np.linalg.cholesky(noise)).T
    return Fit(
        fitted=mean + design @ slopes,
        leverage=weights * ((design @ inverse) * design).sum(axis=1),
        shrinkage=np.trace(hat @ hat) / np.trace(hat),
        freedom=list(freedom),
        parts=[np.multiply(design[:, None], slopes.T)[:, :, block == k] for k in range(len(blocks))],
        residual=np.sqrt(weights)[:, None] * (white - design @ coefficients) @ scale,
        floor=floor * (scale**2).sum(),
    )


def evidence(chi_squared, freedom):
    """The gain in log marginal likelihood from adding a block, under its best penalty."""
    ratio = max(chi_squared / freedom, 1)
    return freedom / 2 * (ratio - 1 - np.log(ratio))


def best_splines(levels, scores, variance):
    """The net evidence for some of the levels that are not yet in the model, and those levels."""
    n, count = scores.shape
    each = []
    for functions in levels.values():
        # The variance of a score is the larger of its robust estimate and its plain one.
        chi_squared = (((functions.T @ scores) ** 2).sum(axis=1) / np.maximum(variance @ functions**2, n)).sum()
        each.append(evidence(chi_squared, count * functions.shape[1]) - 1)  # each level has a price of 1
    totals = np.cumsum(each)
    return totals.max() - 1, list(levels)[: totals.argmax() + 2]  # with one more level, which its penalty can remove


def best_step(values, known, scores, variance, has_a_step):
    """The net evidence for the best step, and the value above which it rises. It gets no credit for what is known."""
    n, ordered = len(values), np.sort(values)
    cuts = np.array([ordered[k] for k in range(7, n - 8) if ordered[k] < ordered[k + 1]])  # 8 rows on each side
    if not len(cuts):
        return -np.inf, None
    steps = values[:, None] > cuts
    steps = steps - steps.mean(axis=0)
    new = beyond(steps, known)
    length, new_length = (steps**2).sum(axis=0), (new**2).sum(axis=0)
    noise = np.maximum(variance @ steps**2 / length, variance.mean())
    chi_squared = ((new.T @ scores) ** 2).sum(axis=1) / (np.maximum(new_length, 1e-9) * noise)
    chi_squared[new_length <= 1e-3 * length] = 0
    price = np.log(40) + (1 - np.log(4) if has_a_step else 1)  # about 40 places can be told apart
    return evidence(chi_squared.max(), scores.shape[1]) - price, cuts[chi_squared.argmax()]


def search(x, values, weights):
    """Start from the line in one column. Add splines or a step, whichever has more evidence, until neither has any."""
    waiting = splines(values)
    is_curved, levels, blocks = bool(waiting), [1], [line(values)]  # a step has level 0
    for _ in range(12):
        fit = ridge(x, blocks, weights)
        scores = np.sqrt(weights)[:, None] * fit.residual
        variance = weights * ((fit.residual**2).sum(axis=1) + fit.floor) / x.shape[1]  # of each row's score
        in_use = [k for k, block in enumerate(blocks) if fit.freedom[k] > 0.4 * block.shape[1]]

        for_splines, wanted = best_splines(waiting, scores, variance) if waiting else (-np.inf, [])
        for_step, cut = -np.inf, None
        if is_curved and all(levels[k] <= 5 for k in in_use):  # finer splines already follow a step
            known = np.hstack([blocks[k] for k in {0, *in_use}])
            for_step, cut = best_step(values, known, scores, variance, any(levels[k] == 0 for k in in_use))

        if for_step > max(for_splines, 0):
            levels, blocks = [*levels, 0], [*blocks, step(values, cut)]
        elif for_splines >= 0:
            levels, blocks = levels + wanted, blocks + [waiting.pop(level) for level in wanted]
        else:
            break
    return blocks


def scaled_residuals(x, fit):
    """The residuals, with the variance of the noise."""
    return (x - fit.fitted) / np.sqrt(1 - np.minimum(fit.leverage, 0.95))[:, None]


def precision_weights(x, fit):
    """Weights for noise that grows steeply with the size of the fit, as that of costs does; or None."""
    variance, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(x.T)))
    to_white = vectors / np.sqrt(variance) / x.std(axis=0)[:, None]
    fitted, error = fit.fitted @ to_white, ((scaled_residuals(x, fit) @ to_white) ** 2).sum(axis=1)
    extent = ((fitted - np.quantile(fitted, 0.5, axis=0, method="lower")) ** 2).sum(axis=1)
    is_inner, is_outer = extent <= np.median(extent), extent > np.quantile(extent, 0.9)
    if is_outer.sum() < 20 or extent.mean() < 0.1 or error.mean() < 2 * x.shape[1] / len(x):
        return None
    inner, outer = error[is_inner], error[is_outer]
    if outer.mean() < 6 * inner.mean() or np.median(outer) < 2 * np.median(inner):
        return None
    weights = 1 / (1 + min(outer.mean() / inner.mean(), 50) * extent / extent[is_outer].mean())
    return weights / weights.mean()


def pilot(x, y, blocks=None):
    """The fit of `x` on the one column of `y`, or on the given blocks."""
    weights = np.ones(len(x))
    fit = ridge(x, blocks or search(x, y[:, 0], weights), weights)
    if (weights := precision_weights(x, fit)) is None:
        return fit
    return ridge(x, blocks or search(x, y[:, 0], weights), weights)


# Step 2: the gain from the pilot's choices, and its two corrections.


def taken(values, by):
    """In each row, the value of the option that is highest by `by`."""
    return values[np.arange(len(values)), by.argmax(axis=1)]


def corrections(x, to_benefit, fit):
    """Optimism, what the choices gain from having seen their rows; and regret, what they lose to the best choices."""
    fitted, noise = fit.fitted @ to_benefit, scaled_residuals(x, fit) @ to_benefit
    leverage = np.minimum(fit.leverage, 0.95)
    error = np.sqrt(leverage)[:, None]  # of the fit, in units of the noise

    width = np.maximum(np.sqrt(fit.shrinkage) * error / 3, 1e-12)
    rate = (taken(noise, fitted + width * noise) - taken(noise, fitted - width * noise)) / (2 * width[:, 0])
    optimism = np.mean(leverage * rate)

    astray = (taken(fitted, fitted + error * noise) + taken(fitted, fitted - error * noise)) / 2
    return optimism, np.mean(fitted.max(axis=1) - astray)


# Step 3: the sparse grid.


def halved(cell, y, level):
    """A cell's rows, split at the median of the column whose turn it is. Ties keep their order."""
    ordered = cell[np.argsort(y[cell, level % y.shape[1]], kind="stable")]
    lower = np.isin(cell, ordered[: len(cell) // 2])
    return cell[lower], cell[~lower]


def lack_of_fit(residual, y, rng):
    """None if the residuals differ between the halves of cells no more than by chance. Else the cell size to use."""
    n, white = len(y), whitened(residual, np.ones(len(y)))
    cells, total, expected, variance, z = [rng.permutation(n)], 0, 0, 0, []
    while max(map(len, cells)) > 4:
        weight, halves = len(cells), [halved(cell, y, len(z)) for cell in cells]  # so that all levels count alike
        for lower, upper in halves:
            squares = (white[lower] ** 2).sum(axis=0) + (white[upper] ** 2).sum(axis=0)
            total += weight * ((white[lower].sum(axis=0) - white[upper].sum(axis=0)) ** 2).sum()
            expected += weight * squares.sum()
            variance += 2 * weight**2 * (squares**2).sum()
        spread = variance / (9 * expected**2)
        z.append((np.cbrt(total / expected) - 1 + spread) / np.sqrt(spread))  # Wilson and Hilferty's approximation
        cells = [half for pair in halves for half in pair]
    if max(z) <= 3:
        return None
    return max(4, min(max(16, round(n ** (1 / 3))), n // 2 ** (int(np.argmax(z)) + 2)))


def grid(benefit, choice, y, leaf, rng, repeats=4):
    """The sum of P - Q inside each set of rows with the same choice; and its variance."""

    def worth(*cells):
        return sum(benefit[cell].sum(axis=0).max() for cell in cells)

    def below(cell, level):
        if len(cell) <= leaf:
            return np.zeros(2)
        by_value, by_number = halved(cell, y, level), np.split(cell, [len(cell) // 2])
        own = [worth(*by_value) - worth(*by_number), 0.75 * (worth(*by_number) - worth(cell)) ** 2]
        return own + below(by_value[0], level + 1) + below(by_value[1], level + 1)

    n, found = len(y), np.zeros(2)
    for first_column in range(repeats):
        shuffled = rng.permutation(n)
        for option in set(choice):
            found += below(shuffled[choice[shuffled] == option], first_column) / repeats
    return found[0] / n, found[1] * (1 + 1 / repeats) / n**2


# Step 4: what the fit may have missed.


def weak_signal(fitted, noise, as_given, changed, columns):
    """How much more a rival could add, if its fit were as large and its mean as high as their errors allow.

    The first three arguments are its gain over the current choice: as fitted, as left over, and with no control.
    """
    n, signal, gap = len(fitted), fitted.std(), as_given.mean()
    error, mean_error = np.sqrt(np.mean(noise**2) / n), as_given.std() / np.sqrt(n)
    if signal == 0 or (signal >= 10 * max(error, mean_error) and changed >= 30):
        return 0

    def value(spread, gap):
        return np.maximum(gap + spread * (fitted - fitted.mean()) / signal, 0).mean() - max(gap, 0)

    unshrunk = np.sqrt(signal**2 + np.sqrt(2 * columns) * error**2)
    angles = np.radians([0, 30, 60])
    most = max(value(unshrunk + Z * error * np.cos(a), gap + Z * mean_error * np.sin(a)) for a in angles)
    return max(most - value(signal, gap), 0)


def largest_gain(gains):
    """The most that one row adds. `gains` has each option's gain over the current choice.

    If few rows favour a rival, the rows in which it comes closest show what an unseen row might add.
    """
    largest = gains.max()
    if np.count_nonzero(gains.max(axis=1)) <= 10:
        for rival in gains.T:
            closest = np.unique(rival)[-11:]
            span, distance = closest[-1] - closest[0], max(-closest[-1], 0)
            if distance < 5 * span:
                largest = max(largest, span * np.exp(-distance / span))
    return largest


@dataclass
class Estimate:
    value: float
    gains: np.ndarray  # each row's part in it, from which its sampling error comes
    extra: float = 0  # further variance
    largest: float = 0  # the most that one row adds, by its fitted values
    missed: float = 0

    @property
    def se(self):
        return np.sqrt(self.gains.var(ddof=1) / len(self.gains) + self.extra)

    @property
    def interval(self):
        above = max(Z * self.se, self.missed, 1.3 * self.se + 3.7 * self.largest / len(self.gains))
        return np.array([self.value - Z * self.se, self.value + above])


def guided(x, to_benefit, y, rng, blocks=None, control=None):
    """Steps 1 to 4, on `x` less any control. Returns the estimate, and its choices valued without the control."""
    control = np.zeros(x.shape) if control is None else control
    now = (x @ to_benefit).mean(axis=0).argmax()
    over_now = to_benefit - to_benefit[:, [now]]
    as_given, removed, benefit = x @ over_now, control @ over_now, (x - control) @ over_now

    fit = pilot(x - control, y, blocks)

    fitted = fit.fitted @ over_now
    choice = fitted.argmax(axis=1)
    # The control was centred on its sample mean, whose error counts as often as each option is chosen.
    gains = taken(benefit, fitted) + removed @ np.bincount(choice, minlength=fitted.shape[1]) / len(x)
    optimism, regret = corrections(x - control, over_now, fit)
    value, extra = gains.mean() - optimism + regret, optimism**2 + regret**2

    residual = x - control - fit.fitted
    is_noisy = (residual**2).mean(axis=0) >= 1e-8 * x.var(axis=0)  # an exact fit leaves only the penalty's trace
    if is_noisy.any() and (leaf := lack_of_fit(residual[:, is_noisy], y, rng)):
        added, variance = grid(benefit, choice, y, leaf, rng)
        value, extra = value + added, extra + variance + (added / Z) ** 2

    changed = np.count_nonzero(choice != now)
    rivals = zip(fitted.T, (benefit - fitted).T, as_given.T, strict=True)
    missed = max(weak_signal(*rival, changed, y.shape[1]) for rival in rivals)

    found, plain_gains = Estimate(value, gains, extra, largest_gain(fitted), missed), taken(as_given, fitted)
    moved = plain_gains.mean() - gains.mean()
    return found, replace(found, value=value + moved, gains=plain_gains, missed=max(missed, Z * found.se))


# Using the whole table.


def control_variate(x, blocks, reads_y):
    """What the other inputs explain of each row, from a fit that did not see the row.

    `blocks` are functions of all the inputs. `reads_y` marks each function that reads what is learned.
    """
    fit = ridge(x, blocks, np.ones(len(x)))
    leverage = np.minimum(fit.leverage, 0.95)[:, None]
    unseen = fit.fitted - leverage / (1 - leverage) * (x - fit.fitted)
    control = unseen - np.concatenate(fit.parts, axis=2)[:, :, reads_y].sum(axis=2)
    return control - control.mean(axis=0)


# The interval. `batch` puts each row in one of 256 random batches, which show how two estimates covary.


def by_batch(gains, batch):
    return np.bincount(batch, gains - gains.mean(), 256)


def variance_of_difference(one, other, batch):
    share = np.sum(by_batch(one - other, batch) ** 2) / np.sum(by_batch(one, batch) ** 2 + by_batch(other, batch) ** 2)
    return share * (one.var(ddof=1) + other.var(ddof=1)) / len(one)


def reconciled(adjusted, same_choices, plain, vouched, batch):
    """One estimate and one interval, from the adjusted estimate and the two that need no independence."""
    safe = plain if plain.value > same_choices.value else same_choices
    difference = safe.value - adjusted.value
    variance = (
        variance_of_difference(safe.gains, adjusted.gains, batch) if safe.gains.any() or adjusted.gains.any() else 0
    )
    error = np.sqrt(variance + (plain.extra + adjusted.extra if safe is plain else 0))
    if abs(difference) > 3.9 * error:
        return plain, plain.interval
    if vouched:
        return adjusted, adjusted.interval
    bias = np.sign(difference) * max(abs(difference) - Z * error, 0)
    held = [adjusted.value, *(adjusted.interval + bias), safe.interval[0], plain.interval[1], same_choices.interval[1]]
    return replace(adjusted, value=adjusted.value + bias, gains=safe.gains), np.array([min(held), max(held)])


def with_near_ties(found, interval, benefit, batch):
    """The interval, if an option that seems a little worse on current evidence may in truth be the best."""
    n, (lower, upper) = len(benefit), interval
    leads = benefit[:, [benefit.mean(axis=0).argmax()]] - benefit
    near = [lead for lead in leads.T if lead.mean() < Z * lead.std(ddof=1) / np.sqrt(n)]
    if not near or found.value <= 0:
        return interval

    def errors(gains):
        sums = by_batch(gains, batch)
        return sums * gains.std(ddof=1) / np.sqrt(n * max(np.sum(sums**2), 1e-300))

    for lead in near:
        error = np.sqrt(np.sum((errors(found.gains) + errors(lead)) ** 2) + found.extra)
        if error > 1.25 * found.se:
            lower = min(lower, max(interval[0] + lead.mean() - Z * (error - found.se), min(interval[0], 0)))
    if len(near) > 1:
        least_sure = max(lead.std(ddof=1) for lead in near) / np.sqrt(n)
        upper += (norm.ppf(1 - 0.05 / (len(near) + 1)) - Z) * min(found.se, least_sure)
    return np.array([lower, upper])


def evpi(benefit, batch):
    """The estimate and its two limits."""
    over_now = benefit - benefit[:, [benefit.mean(axis=0).argmax()]]
    gains = over_now.max(axis=1)
    found = Estimate(gains.mean(), gains, largest=largest_gain(over_now))
    return found.value, *with_near_ties(found, found.interval, benefit, batch)


def evppi(x, to_benefit, y, batch, blocks=None, control=None, vouched=False, seed=0):
    """The estimate and its two limits. `y` may as well be the summaries of a study, and then it is the EVSI."""
    rng, benefit = np.random.default_rng(seed), x @ to_benefit
    found = guided(x, to_benefit, y, rng, blocks)[0]
    interval = found.interval
    if control is not None:
        found, interval = reconciled(*guided(x, to_benefit, y, rng, blocks, control), found, vouched, batch)
    lower, upper = with_near_ties(found, interval, benefit, batch)

    most = evpi(benefit, batch)[2]
    if np.count_nonzero(benefit.argmax(axis=1) != benefit.mean(axis=0).argmax()) < 10:
        upper = most
    return min(found.value, most), min(lower, most), min(upper, most)
