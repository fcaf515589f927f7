"""Decision problems of many shapes whose conditional mean is known, for measuring accuracy.

A problem maps (rng, rows) to net benefits, predictors, and the expected net benefits given the predictors.
"""

import numpy as np
from scipy.special import expit


def two_options(mean, columns, draw="normal", noise="normal", sd=1.0):
    def problem(rng, rows):
        y = {
            "normal": lambda: rng.normal(size=(rows, columns)),
            "correlated": lambda: 0.45 * rng.normal(size=(rows, columns)) + 0.9 * rng.normal(size=(rows, 1)),
            "uniform": lambda: rng.uniform(-1, 1, (rows, columns)),
            "yes/no": lambda: rng.choice([-1.0, 1.0], (rows, columns)),
            "counts": lambda: rng.poisson(3, (rows, columns)).astype(float),
            "long-tailed": lambda: rng.standard_t(2.5, (rows, columns)),
        }[draw]()
        g = mean(*y.T)
        error = {
            "normal": lambda: rng.normal(size=rows),
            "t": lambda: rng.standard_t(3, rows),
            "growing": lambda: rng.normal(size=rows) * (0.3 + np.abs(g)),
        }[noise]()
        return np.outer(g + sd * error, [0, 1]), y, np.outer(g, [0, 1])

    return problem


def many_options(rng, rows):
    y = rng.normal(size=(rows, 4))
    angle = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    g = np.outer(y[:, 0], np.cos(angle)) + np.outer(np.tanh(y[:, 1]), np.sin(angle)) + 0.05 * np.arange(10)
    return g + 1.5 * rng.normal(size=g.shape), y, g


def own_inputs(rng, rows):
    y = rng.normal(size=(rows, 8))
    g = y + 0.15 * np.arange(8)
    return g + 1.5 * rng.normal(size=g.shape), y, g


def best_dose(rng, rows):
    y = rng.normal(size=(rows, 3))
    g = -((y[:, :1] + 0.5 * y[:, 1:2] - np.linspace(-1.8, 2.2, 6)) ** 2) / 2
    return g + 2 * rng.normal(size=g.shape), y, g


def majority(rng, rows):
    y = rng.uniform(-1, 1, (rows, 7))
    g = np.tanh(0.4 * np.sign(y).sum(axis=1))
    return np.outer(np.sign(g - rng.uniform(-1, 1, rows)), [0, 1]), y, np.outer(g, [0, 1])


PROBLEMS = {
    "line": two_options(lambda a: a + 0.4, 1, sd=2),
    "weak line": two_options(lambda a, b: 0.15 * a + 0.05, 2),
    "rare switch": two_options(lambda a, b: a - 2, 2),
    "20 lines": two_options(lambda *y: sum(y) / 4.5 + 0.2, 20, sd=1.5),
    "3 of 60": two_options(lambda a, b, c, *_: (a + b + c) / 1.7 + 0.2, 60, sd=1.5),
    "contrast": two_options(lambda a, b, *_: 1.5 * (a - b) + 0.2, 5, "correlated"),
    "ripple": two_options(lambda a, b: np.sin(14 * a) + 0.3, 2, "uniform"),
    "fine ripple": two_options(lambda a: np.sin(60 * np.pi * a) + 0.1, 1, "uniform", sd=0.7),
    "disc": two_options(lambda a, b, c: 2.0 * (a * a + b * b < 1.2) - 0.8, 3),
    "step": two_options(lambda a, *_: np.where(a > 0.6, 1, -0.5), 3),
    "corner": two_options(lambda a, b, *_: 2.0 * ((a > 0.2) & (b < 0.5)) - 0.7, 4),
    "chequerboard": two_options(
        lambda a, b: np.sign(np.sin(2 * np.pi * a) * np.sin(2 * np.pi * b)) + 0.1, 2, "uniform"
    ),
    "quadrants": two_options(lambda a, b, c: np.sign(a - 0.3) * np.sign(b + 0.2) + 0.2, 3),
    "ring": two_options(lambda a, b, c: np.cos(2.5 * np.hypot(a, b)) + 0.1, 3),
    "egg box": two_options(lambda a, b: 1.5 * np.sin(2 * a) * np.cos(2 * b) + 0.1, 2),
    "diagonal wave": two_options(lambda a, b, c: np.sin(1.5 * (a + b + c)) + 0.2, 3),
    "product of 3": two_options(lambda a, b, c, *_: a * b * c + 0.1, 6),
    "product of 4": two_options(lambda a, b, c, d: a * b * c * d + 0.1, 4),
    "parity": two_options(lambda a, b, c, *_: a * b * c + 0.2, 8, "yes/no"),
    "yes/no rule": two_options(lambda a, b, c, d, *_: 0.5 * (a + 1) * (b + 1) + 0.3 * c * d - 0.6, 6, "yes/no"),
    "counts": two_options(lambda a, b: (a + 1) / (b + 1) - 1.1, 2, "counts"),
    "minimum": two_options(lambda *y: np.min(y, axis=0) + 0.9, 4, sd=0.7),
    "logistic of 8": two_options(lambda *y: 4 * expit(sum(y) - 2) - 1.5, 8),
    "exponential": two_options(lambda a, b, c: np.exp(0.7 * (a + b + c)) - 1.6, 3, noise="growing", sd=0.5),
    "heavy noise": two_options(lambda a, b, c: a + 0.5 * b * b - 0.3, 3, noise="t"),
    "heavy inputs": two_options(lambda a, b: np.tanh(a) + np.arctan(b) + 0.2, 2, "long-tailed"),
    "no noise": two_options(lambda a, b, c: a * np.exp(b / 2) + np.abs(c) - 1, 3, sd=0),
    "24 small curves": two_options(lambda *y: 0.1 * sum(one * one for one in y) - 2.3, 24),
    "valley of 12": two_options(lambda *y: 0.45 * np.abs(sum(y)) - 1.1, 12),
    "majority": majority,
    "10 options": many_options,
    "8 options": own_inputs,
    "6 doses": best_dose,
}

# The best option changes along a curve, at a kink, or through a maximum or minimum.
EDGES = {
    "ellipse": two_options(lambda a, b, c: np.where((a - 0.4) ** 2 + 2 * b * b + a * b < 1.5, 1.0, -0.8), 3),
    "parabola": two_options(lambda a, b: np.where(b > a * a - 0.8, 0.9, -0.7), 2),
    "shore": two_options(lambda a, b: np.where(b > 0.5 * np.sin(4 * a), 0.8, -0.6), 2, "uniform", sd=0.7),
    "ball": two_options(lambda a, b, c, d: np.where(a * a + b * b + c * c < 2.2, 1.1, -0.7), 4),
    "slope step": two_options(lambda a, b, c: np.where(a + 0.7 * b - 0.5 * c > 0.3, 1.0, -0.5), 3),
    "gap": two_options(lambda a, b, c: np.abs(a - b) - 1, 3, sd=0.7),
    "two kinks": two_options(lambda a, b, c, d: np.maximum(a, b) + np.minimum(c, d) + 0.1, 4, sd=0.5),
    "maximum of 6": two_options(lambda *y: 2 * np.max(y, axis=0) - 2.4, 6, sd=0.7),
    "diamond": two_options(lambda a, b, c: 1.5 - np.abs(a + b) - np.abs(a - c) / 2, 3, sd=0.5),
    "capacity": two_options(lambda a, b, c: np.minimum(np.exp(a / 2), 1 + b / 3) * (2 + c / 3) - 1.6, 3, sd=0.3),
    "largest size": two_options(lambda *y: 3 - 2 * np.max(np.abs(y), axis=0), 4, sd=0.7),
    "wedge": two_options(lambda a, b, c: np.where(np.minimum(a + b, a - b + c) > -0.6, 0.8, -0.8), 3),
    "annulus": two_options(lambda a, b, c: np.where(np.abs(np.hypot(a, b) - 1.2) < 0.5, 0.8, -0.9), 3),
    "hyperbola": two_options(lambda a, b, c: np.where(a * b > 0.25, 1.0, -0.5) + 0.3 * c, 3),
    "growth": two_options(lambda a, b, c: np.where(np.exp(a / 2) * (1 + b / 3) > 1.2 + c / 4, 1.0, -0.6), 3),
    "rhombus": two_options(lambda a, b: np.where(np.abs(a) + np.abs(b) < 1.5, 0.9, -0.9), 2),
    "two islands": two_options(
        lambda a, b: np.where(np.minimum(np.hypot(a - 0.5, b - 0.4), np.hypot(a + 0.4, b + 0.5)) < 0.45, 1.2, -0.6),
        2,
        "uniform",
    ),
    "middle": two_options(lambda a, b, c: 1.5 * np.median([a, b, c], axis=0) + 0.1, 3, sd=0.4),
    "cone": two_options(lambda a, b, c: 2.2 - 1.5 * np.sqrt(a * a + b * b + c * c), 3, sd=0.5),
}
PROBLEMS |= EDGES


def three_regions(rng, rows):
    y = rng.normal(size=(rows, 3))
    a, b, c = y.T
    g = np.column_stack([0 * a, np.where(a * a + b < 0.6, 0.7, -0.6), np.minimum(b, c) + 0.8])
    return g + 0.8 * rng.normal(size=g.shape), y, g


# Written after the method was settled, to judge it. No constant was tuned on these.
FRESH = {
    "crescent": two_options(lambda a, b: np.where((a * a + b * b < 2.5) & ((a - 1) ** 2 + b * b > 1), 1.0, -0.6), 2),
    "cubic border": two_options(lambda a, b, c: np.where(b > 0.3 * a**3 - 0.6 * a, 0.8, -0.7), 3),
    "ratio rule": two_options(lambda a, b, c: np.where((2 + a) / (2 + b) > 1 + c * c / 2, 1.0, -0.5), 3, "uniform"),
    "saddle": two_options(lambda a, b, c, d: np.where(a * a - b * b + c > 0.2, 0.9, -0.8), 4),
    "triangle": two_options(
        lambda a, b: np.where((b > -0.7) & (b + 1.5 * np.abs(a) < 0.9), 1.0, -0.7), 2, "uniform", sd=0.8
    ),
    "bottleneck": two_options(lambda a, b, c, d, e: 2 * np.min([a + b / 2, c - b / 2, d + e / 3], axis=0) + 1.9, 5),
    "range": two_options(lambda *y: 1.5 * np.ptp(y, axis=0) - 3, 4, sd=0.7),
    "capped gain": two_options(lambda a, b, c: np.clip(2 * (a - b * c), -1, 0.8) + 0.1, 3, sd=0.8),
    "stop loss": two_options(lambda a, b, c: 0.7 - 2 * np.maximum(np.exp(a / 2) + b / 2 - 1.2, 0) + c / 5, 3),
    "round, with slope": two_options(lambda a, b, c, d: 1.6 * (a * a + c * c < 1.5) + 0.3 * (b + d) - 0.9, 4),
    "correlated oval": two_options(lambda a, b, c: np.where(a * a + 2 * b * b < 1.6, 0.9, -0.8), 3, "correlated"),
    "three regions": three_regions,
}


def truth(problem, rows=2_000_000):
    """The true value, and sqrt(N) times the error of someone who knows the best rule and only averages its gain."""
    rng, values, gains = np.random.default_rng(12345), [], []
    current = problem(rng, 200_000)[2].mean(axis=0).argmax()
    for _ in range(10):
        nb, _, g = problem(rng, rows // 10)
        values.append(g.max(axis=1) - g[:, current])
        gains.append(np.take_along_axis(nb, g.argmax(axis=1)[:, None], 1)[:, 0] - nb[:, current])
    return np.mean(values), np.std(gains)
