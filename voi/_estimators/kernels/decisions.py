"""The choices that fitted values make, and what they gain.

Tables lie on their side, so that the loops over draws use the vector units. Their rows are the rivals' net benefits
less the first option's, or the rivals' effects and then their costs.
"""

import numpy as np

from voi._core.runtime import compiled, inlined, inner, summing
from voi._core.types import Array

U = np.uint64  # unsigned indexes spare numba a test for negative ones
BLOCK = 512  # draws that stay in the processor's nearest cache
CLOSEST = 10  # draws from which to judge a gain that none shows
FARTHEST = 5  # times their span; an option that falls further short than this is taken never to gain


@inlined
def _benefit(x: Array, i: int, j: int, rivals: int, wtp: float) -> float:
    """Rival j's net benefit in draw i."""
    return x[U(j), U(i)] if len(x) == rivals else wtp * x[U(j), U(i)] - x[U(rivals + j), U(i)]


@inlined
def _rival(x: Array, j: int, rivals: int, wtp: float) -> tuple[Array, Array, float, float]:
    """Rival j's net benefit is a u - b v."""
    two = len(x) > rivals
    return x[j], x[rivals + j if two else j], wtp if two else 1.0, 1.0 if two else 0.0


@inlined
def _best(x: Array, i: int, rivals: int, wtp: float) -> int:
    """The option with the highest net benefit in row i, or the earliest of several. It has no branch to mispredict."""
    best, most = 0, 0.0
    for j in range(rivals):
        value = _benefit(x, i, j, rivals, wtp)
        best, most = max(best, (j + 1) * (value > most)), max(most, value)
    return best


@inlined
def _best_of_each(x: Array, rivals: int, wtp: float) -> Array:
    """The same for every row, in loops that can use the vector units."""
    best, most = np.zeros(x.shape[1], np.int32), np.zeros(x.shape[1])
    for j in range(rivals):
        u, v, a, b = _rival(x, j, rivals, wtp)
        for i in range(len(u)):
            best[i] = max(best[i], np.int32((j + 1) * (a * u[i] - b * v[i] > most[i])))
        for i in range(len(u)):
            most[i] = max(most[i], a * u[i] - b * v[i])
    return best


@inlined
def _overtaken_at(x: Array, i: int, option: int, rivals: int) -> float:
    """The lowest threshold at which an option with more effect has caught up with this one, in row i."""
    own, is_rival = U(max(option - 1, 0)), option > 0
    effect, cost = x[own, U(i)] * is_rival, x[own + U(rivals), U(i)] * is_rival
    ratio = cost / effect  # worked out even if it is not wanted, so that there is no branch to mispredict
    lowest = ratio if effect < 0 else np.inf
    for j in range(rivals):
        more_effect, more_cost = x[U(j), U(i)] - effect, x[U(rivals + j), U(i)] - cost
        ratio = more_cost / more_effect
        lowest = min(lowest, ratio if more_effect > 0 else np.inf)
    return lowest - 1e-9 * abs(lowest) if np.isfinite(lowest) else lowest  # so that rounding hides no change


@inlined
def _count_below(rising: Array, value: float) -> int:
    """A bisection with no branch to mispredict."""
    at, left = 0, len(rising)
    while left > 1:
        half = left >> 1
        at, left = at + half * (rising[U(at + half - 1)] < value), left - half
    return at + (rising[U(at)] < value)


@compiled
def add_choices(fit: Array, rivals: int, wtp: Array, changes: Array) -> None:
    """In `changes`, by threshold, option and row: add 1 where an option becomes the best, and -1 where it ceases to be.

    The thresholds rise. Net benefit is linear in the threshold, so only those at which lines cross need be tried,
    and an option that is best at two thresholds is best between them.
    """
    if len(wtp) == 1 and rivals == 1:  # the commonest case, in loops that can use the vector units
        (u, v, a, b), first, second = _rival(fit, 0, 1, wtp[0]), changes[0, 0], changes[0, 1]
        for i in range(len(u)):
            second[i] += a * u[i] - b * v[i] > 0
        for i in range(len(u)):
            first[i] += a * u[i] - b * v[i] <= 0
        return
    n, top = fit.shape[1], len(wtp) - 1
    option, last = _best_of_each(fit, rivals, wtp[0]), _best_of_each(fit, rivals, wtp[top])
    reached = np.zeros(n, np.int32)
    unsettled, count, overtaken = np.empty(n, np.uint32), 0, np.empty(n)
    for i in range(n):
        changes[0, U(option[i]), U(i)] += 1
        unsettled[U(count)] = i
        count += option[i] != last[i]
    # Each pass takes every row that has not reached its last option to its next change. Short loops overlap best.
    while count:
        rows, count = unsettled[:count], 0
        for i in rows:
            overtaken[i] = _overtaken_at(fit, i, option[i], rivals)
        for i in rows:
            reached[i] = min(max(reached[i] + 1, _count_below(wtp, overtaken[i])), top)
        for i in rows:
            t = U(reached[i])
            changes[t, U(option[i]), i] -= 1
            option[i] = _best(fit, i, rivals, wtp[t])
            changes[t, U(option[i]), i] += 1
            unsettled[U(count)] = i
            count += (option[i] != last[i]) & (reached[i] < top)


@compiled
def add_up(table: Array) -> None:
    """Add each row to the next, which turns those changes into votes."""
    for t in range(1, len(table)):
        row, before = table[t], table[t - 1]
        for k in range(len(row)):
            row[k] += before[k]


@summing
def gains(
    x: Array, control: Array, votes: Array, fits: int, weights: Array, current: Array, wtp: Array, out: Array
) -> tuple[Array, Array]:
    """Fills `out` with each row's gain from the options that the fits vote for, over option `current`; by threshold.

    If there is a `control`, which `x` has been adjusted by, `out[1]` gets the gains without it. Returns the share of
    rows that each option wins or loses, and the number of rows in which that makes a difference.
    """
    (count, options, n), part = votes.shape, 1 / fits
    moved, changed = np.zeros((count, options)), np.zeros(count, np.int64)
    for t in range(count):
        row, plain = out[0, t], out[len(out) - 1, t]
        row[:] = 0
        for option in range(1, options):
            own, now, share = votes[t, option], np.int32(fits * (option == current[t])), 0.0
            u, v, a, b = _rival(x, option - 1, options - 1, wtp[t])
            for i in range(n):
                more = np.int32(own[i] - now) * part
                share += weights[i] * more
                row[i] += more * (a * u[i] - b * v[i])
            moved[t, option] = share / n
            moved[t, 0] -= share / n
        differing = 0
        for i in range(n):
            differing += (row[i] != 0) & (weights[i] > 0)
        changed[t] = differing
        if len(control):
            for i in range(n):
                plain[i] = row[i]
            for option in range(1, options):
                own, now, share = votes[t, option], np.int32(fits * (option == current[t])), moved[t, option]
                u, v, a, b = _rival(control, option - 1, options - 1, wtp[t])
                for i in range(n):
                    removed = a * u[i] - b * v[i]
                    plain[i] += np.int32(own[i] - now) * part * removed
                    # The control was centred on its sample mean, whose error enters as often as the choice changes.
                    row[i] += share * removed
    return moved, changed


@summing
def mean_best_gain(x: Array, weights: Array, current: Array, rivals: int, wtp: Array) -> Array:
    """For each threshold: the weighted mean of each row's highest net benefit, less that of option `current`."""
    n = x.shape[1]
    out, most = np.zeros(len(wtp)), np.empty(n)
    for t in range(len(wtp)):
        most[:] = 0
        for j in range(rivals):
            u, v, a, b = _rival(x, j, rivals, wtp[t])
            for i in range(n):
                value = a * u[i] - b * v[i]
                most[i] = value if value > most[i] else most[i]
        if current[t]:
            u, v, a, b = _rival(x, current[t] - 1, rivals, wtp[t])
            for i in range(n):
                most[i] -= a * u[i] - b * v[i]
        total = 0.0
        for i in range(n):
            total += weights[i] * most[i]
        out[t] = total / n
    return out


@inner
def _gain_over(x: Array, option: int, current: int, rivals: int, wtp: float) -> Array:
    out = np.zeros(x.shape[1])
    for which, sign in ((option, 1.0), (current, -1.0)):
        if which:  # the first option's net benefit is zero
            u, v, a, b = _rival(x, which - 1, rivals, wtp)
            for i in range(len(out)):
                out[i] += sign * (a * u[i] - b * v[i])
    return out


@inner
def _unseen_gain(gains: Array, weights: Array) -> float:
    """What a draw beyond all these might gain: the span of the highest few, less the further they are below zero."""
    highest, count = np.full(CLOSEST + 1, -np.inf), 0  # distinct values, the highest first
    for i in range(len(gains)):
        if gains[i] > highest[CLOSEST] and weights[i] > 0:
            place = 0
            while gains[i] < highest[place]:
                place += 1
            if gains[i] > highest[place]:
                for k in range(CLOSEST, place, -1):
                    highest[k] = highest[k - 1]
                highest[place], count = gains[i], min(count + 1, CLOSEST + 1)
    span, distance = highest[0] - highest[count - 1], max(-highest[0], 0.0)
    return span * np.exp(-distance / span) if FARTHEST * span > distance else 0.0


@inner
def _largest_product(gains: Array, weights: Array) -> float:
    """Or zero. Positive numbers have the order of their bits, and the vector units can find the largest integer."""
    most = np.int64(0)
    for i in range(len(gains)):
        most = max(most, np.float64(gains[i] * weights[i]).view(np.int64))
    return np.int64(most).view(np.float64)


@compiled
def largest_gains(x: Array, weights: Array, current: Array, changed: Array, rivals: int, wtp: Array) -> Array:
    """For each threshold, two gains of any option over option `current`: the most in a row, times the row's weight;
    and, if few rows are `changed`, what an unseen row might gain.
    """
    out = np.zeros((2, len(wtp)))
    for t in range(len(wtp)):
        for option in range(rivals + 1):
            if option != current[t]:
                gains = _gain_over(x, option, current[t], rivals, wtp[t])
                out[0, t] = max(out[0, t], _largest_product(gains, weights))
                if changed[t] <= CLOSEST:
                    out[1, t] = max(out[1, t], _unseen_gain(gains, weights))
    return out


@summing
def mean_positive_parts(x: Array, weights: Array, directions: Array, scales: Array, shifts: Array) -> Array:
    """The mean of max(shift + scale direction·x, 0), for each direction and each of its pairs of scale and shift."""
    n = x.shape[1]
    out, along, weight = np.zeros(scales.shape), np.empty(n), 0.0
    for i in range(n):
        weight += weights[i]
    for k in range(len(directions)):
        along[:] = 0
        for j in range(len(x)):
            column, slope = x[j], directions[k, j]
            for i in range(n):
                along[i] += slope * column[i]
        for m in range(scales.shape[1]):
            total, scale, shift = 0.0, scales[k, m], shifts[k, m]
            for i in range(n):
                value = shift + scale * along[i]
                total += weights[i] * value if value > 0 else 0.0
            out[k, m] = total / weight
    return out


@summing
def deviations(values: Array, weights: Array, batch: Array, batches: int) -> tuple[Array, Array, Array]:
    """For each row of values: its weighted mean; and the sum of squares, and by batch, of its weighted deviations."""
    count, n = values.shape
    means, squares, sums = np.zeros(count), np.zeros(count), np.zeros((count, batches))
    deviation = np.empty(n)
    for t in range(count):
        row, own, mean, total = values[t], sums[t], 0.0, 0.0
        for i in range(n):
            mean += weights[i] * row[i]
        mean /= n
        for i in range(n):
            deviation[i] = weights[i] * (row[i] - mean)
            total += deviation[i] * deviation[i]
        for i in range(n):
            own[U(batch[i])] += deviation[i]
        means[t], squares[t] = mean, total
    return means, squares, sums


@inlined
def _chosen_by(fit: Array, noise: Array, step: float, i: int, rivals: int, wtp: float) -> tuple[float, float]:
    """In row i, the fit and the noise of the option that is best by fit + step noise."""
    most = own_fit = own_noise = 0.0
    for j in range(rivals):
        f, e = _benefit(fit, i, j, rivals, wtp), _benefit(noise, i, j, rivals, wtp)
        if f + step * e > most:
            most, own_fit, own_noise = f + step * e, f, e
    return own_fit, own_noise


@inner
def _close_calls(fit: Array, noise: Array, step: Array, lo: int, rivals: int, wtp: float, work: Array) -> Array:
    """Marks the rows, in the block from `lo`, whose choice a move of `step` times the noise might change."""
    hi = min(lo + BLOCK, len(step))
    best, second, reach, value, size = work[0], work[1], work[2], work[3], step[lo:hi]
    for i in range(hi - lo):
        best[i], second[i], reach[i] = 0.0, -np.inf, 0.0
    for j in range(rivals):
        (fu, fv, a, b), (eu, ev, _, _) = _rival(fit, j, rivals, wtp), _rival(noise, j, rivals, wtp)
        fu, fv, eu, ev = fu[lo:hi], fv[lo:hi], eu[lo:hi], ev[lo:hi]
        # Short loops, since the compiler gives up on the vector units when one has many arrays.
        for i in range(hi - lo):
            reach[i] += abs(a * eu[i] - b * ev[i])
        for i in range(hi - lo):
            value[i] = a * fu[i] - b * fv[i]
        for i in range(hi - lo):
            f, first, runner_up = value[i], best[i], second[i]
            lesser = first if f > first else f
            best[i], second[i] = f if f > first else first, lesser if lesser > runner_up else runner_up
    for i in range(hi - lo):
        value[i] = 1.0 if best[i] - second[i] <= size[i] * reach[i] else 0.0
    return value[: hi - lo]


@summing
def optimism_and_regret(
    x: Array,
    fit: Array,
    leverage: Array,
    variance: Array,
    most: float,
    smoothing: float,
    weights: Array,
    rivals: int,
    wtp: Array,
) -> Array:
    """For each threshold, two weighted sums over the rows; docs/method.md derives both.

    `variance` is that of the fit over that of the noise. Both it and the leverage are capped at `most`. The
    optimism is measured over a share of the fit's error, `smoothing`, which is below 1.
    """
    n, out, work = fit.shape[1], np.zeros((2, len(wtp))), np.empty((4, BLOCK))
    noise, error, width, pull = np.empty(x.shape), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        pull[i] = 1 / np.sqrt(1 - min(leverage[i], most))
    for j in range(len(x)):
        own, observed, fitted = noise[j], x[j], fit[j]
        for i in range(n):
            own[i] = (observed[i] - fitted[i]) * pull[i]
    for i in range(n):
        error[i] = np.sqrt(min(variance[i], most))
    for i in range(n):
        width[i] = max(smoothing * error[i], 1e-12)
    for i in range(n):
        pull[i] = weights[i] * min(leverage[i], most) / (2 * width[i])

    # Optimism: `pull` times the noise of the option chosen by fit + width noise, less that chosen by fit - width noise.
    # Regret: the fitted value that is lost, on average, by choosing by fit ± error noise.
    if rivals == 1:  # a move changes the choice just where it is larger than the fit
        for t in range(len(wtp)):
            (fu, fv, a, b), (eu, ev, _, _) = _rival(fit, 0, 1, wtp[t]), _rival(noise, 0, 1, wtp[t])
            optimism = regret = 0.0
            for i in range(n):
                f, e = abs(a * fu[i] - b * fv[i]), abs(a * eu[i] - b * ev[i])
                gained, lost = pull[i] * e, weights[i] * f / 2
                optimism += gained if f < width[i] * e else 0.0
                regret += lost if f < error[i] * e else 0.0
            out[0, t], out[1, t] = optimism, regret
        return out
    for lo in range(0, n, BLOCK):
        for t in range(len(wtp)):
            close = _close_calls(fit, noise, error, lo, rivals, wtp[t], work)
            for i in range(lo, lo + len(close)):
                if close[U(i - lo)]:
                    for sign in (1.0, -1.0):
                        out[0, t] += sign * pull[i] * _chosen_by(fit, noise, sign * width[i], i, rivals, wtp[t])[1]
                        out[1, t] -= weights[i] / 2 * _chosen_by(fit, noise, sign * error[i], i, rivals, wtp[t])[0]
                    out[1, t] += weights[i] * _chosen_by(fit, noise, 0.0, i, rivals, wtp[t])[0]
    return out
