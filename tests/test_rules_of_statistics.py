"""Unlabelled statistics at the ends of a table, on both sides of each cut-off."""

import numpy as np
import pandas as pd
import pytest
from columns import Z, tied

from voi._io.draws.statistics import rows_of_statistics

EXACT = 9000 + 3000 * Z[:3].T
ROUNDED = EXACT.round(1)  # which may move a sum of 400 by 2, and their mean by 0.005; arithmetic excuses 0.003


def mean(x):
    return x.mean(axis=0)


def total(x):
    return x.sum(axis=0)


def centile(x):
    return np.percentile(x, 2.5, axis=0)


def found(*rows):
    return rows_of_statistics(pd.DataFrame(np.vstack(rows)))


@pytest.mark.parametrize(
    "x, statistic, near, far",
    [
        (EXACT, mean, 0.002, 0.004),
        (ROUNDED, mean, 0.0075, 0.0085),
        (ROUNDED, total, 1.9001, 2.1001),
        (ROUNDED, centile, 0.052, 0.054),
    ],
)
def test_a_statistic_may_be_off_by_what_arithmetic_and_the_rounding_of_the_draws_explain(x, statistic, near, far):
    error, sd = np.full(3, 1 + np.pi * 1e-6), x.std(axis=0)
    assert found(x, statistic(x) + near * error, sd) == [400, 401]
    assert found(x, statistic(x) + near * error * [1, 1, 0] + far * error * [0, 0, 1], sd) == []


@pytest.mark.parametrize("statistic", [mean, total])
def test_the_statistic_is_of_the_rows_between_both_ends(statistic):
    x = EXACT[2:]
    assert found(EXACT[:1], x, statistic(x)) == [0, 399]
    assert found(statistic(x), x, EXACT[:1]) == [0, 399]
    assert found(x, statistic(x)) == []  # a single row is left to another rule


@pytest.mark.parametrize("correlation, rows", [(0.985, [400, 401]), (0.995, [])])
def test_two_columns_that_differ_must_show_it(correlation, rows):
    x = np.column_stack([Z[0], 2 * Z[0], tied(correlation**2)]) + np.pi
    assert found(x, mean(x), x.std(axis=0) * np.e) == rows


@pytest.mark.parametrize("spreads, rows", [((6, 6), [400, 401]), ((6, 5), [])])
def test_a_column_shows_nothing_if_a_draw_could_equal_its_rounded_mean_by_chance(spreads, rows):
    x = (90.12 + spreads * Z[:2].T).round(2)
    assert found(x, mean(x).round(2), x.std(axis=0)) == rows


def test_a_row_that_is_among_the_draws_too_is_no_statistic():
    assert found(EXACT[:200], mean(EXACT), EXACT[200:], mean(EXACT), EXACT.std(axis=0)) == []


@pytest.mark.parametrize("rows", [30, 3000])
def test_centiles_are_found_where_the_middle_rows_or_the_first_thousand_rank_them_a_little_otherwise(rows):
    x = np.random.default_rng(1).normal(size=(rows, 2))
    assert found(x, np.percentile(x, [25, 75], axis=0)) == [rows, rows + 1]


def test_rows_at_one_end_are_preferred_where_a_centile_cannot_tell():
    assert found(EXACT, EXACT.mean(axis=0) + 1, centile(EXACT)) == [400, 401]
