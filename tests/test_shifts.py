"""A table whose results shift part of the way down earns a warning. Sorted rows and chains do not."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import voi
from voi._io.readings.shift import _is_one_step, _largest_shift, abrupt_shift
from voi._io.table import Table

ROW = np.arange(1000)


def doubts(gain, inputs=None, common=0):
    psa = voi.PSA(net_benefit=np.c_[common + 0 * gain, common + gain], inputs=inputs)
    return [entry.text for entry in abrupt_shift(psa, Table(psa.net_benefit, "m"))]


def noise(seed, rows=1000):
    return np.random.default_rng(seed).normal(size=rows)


def test_the_largest_shift_is_that_of_wilcoxons_test():
    z, above = _largest_shift(np.r_[np.arange(30)[::-1], 100 + np.arange(20)[::-1]])
    assert above == 30 and z == pytest.approx(300 / np.sqrt(30 * 20 * 51 / 12), rel=0.02)


@pytest.mark.parametrize("rows, first", [(1000, 500), (1000, 970), (12_000, 3000)])
def test_a_shift_in_the_difference_is_found_at_its_row(rows, first):
    (text,) = doubts(noise(0, rows) + 9 * (np.arange(rows) >= first), common=100 * noise(1, rows))
    assert f"near row {first + 1}." in text


@pytest.mark.parametrize("size, count", [(0.25, 0), (0.6, 1)])
def test_the_size_of_a_shift_that_is_clear(size, count):
    assert len(doubts(noise(0) + size * (ROW >= 500))) == count


def test_chance_sorting_and_chains_are_no_shift():
    for seed in range(15):
        chains = [lfilter([1], [1, -memory], noise(seed)) for memory in (0.7, 0.95)]
        for gain in (noise(seed), np.exp(4 * noise(seed)), np.sort(noise(seed)), *chains):
            assert doubts(gain) == []


def test_a_chain_needs_a_larger_shift():
    chain = lfilter([1], [1, -0.5], noise(2))  # its means have three times the variance, so 6 errors become about 10
    assert _is_one_step(chain, 11.5, 500) and not _is_one_step(chain, 9, 500)


def test_an_input_that_labels_or_sorts_the_rows_explains_the_shift():
    gain = noise(0) + 2 * (ROW >= 400)
    for column in (np.where(ROW >= 400, "Weibull", "Gompertz"), -np.sort(noise(1))):
        assert doubts(gain, {"x": column}) == []
    assert doubts(gain, {"x": noise(1), "fixed": 0 * ROW})


def test_a_file_of_two_runs_is_read_with_a_warning(tmp_path):
    table = pd.DataFrame({"NMB old": 1e4 + noise(0), "NMB new": 1e4 + noise(1) + 9 * (ROW >= 600)})
    table.to_csv(tmp_path / "m.csv", index=False)
    with pytest.warns(UserWarning, match="shift abruptly near row 602.* two runs"):
        voi.read_psa(tmp_path / "m.csv")
