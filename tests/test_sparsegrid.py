import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from theory import algorithm_1, assert_near

import voi
from voi._estimators.sparsegrid.tree import Tree, sort_order

FUNCTIONS = [lambda m: m.max(axis=1), lambda m: np.log1p((m**2).sum(axis=1))]


@given(
    st.integers(2, 150),
    st.integers(1, 4),
    st.sampled_from([1, 2, 5, 10**6]),
    st.sampled_from(FUNCTIONS),
    st.integers(0, 999),
)
def test_equals_the_literal_algorithm(rows, columns, distinct, f, seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(distinct, size=(rows, columns)) / distinct
    x = rng.normal(size=(rows, 3)) + y[:, :1]
    assert voi.nested_expectation(f, x, y) == pytest.approx(algorithm_1(f, x, y), abs=1e-9)


@pytest.mark.parametrize("rows", [1024, 777, 2**15 + 3])  # the last is shared among threads
def test_the_compiled_maximum_equals_the_literal_algorithm(rows):
    rng = np.random.default_rng(rows)
    y = np.column_stack([rng.normal(size=rows), rng.poisson(2, rows)])
    x = rng.normal(size=(rows, 2)) + y - [0, 2]
    tree = Tree.grow(list(y.T))
    terms = tree.contrasts(tree.arrange(x), 2, np.array([np.nan]))[0]
    literal = algorithm_1(lambda m: np.maximum(m.max(axis=1), 0), x, y) - max(x.mean(axis=0).max(), 0)
    assert terms.sum() / rows == pytest.approx(literal, abs=1e-9)


@given(
    st.lists(
        st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 9).map(lambda k: 1 + k * 2.0**-52), min_size=1
    )
)
def test_the_fast_sort_is_a_stable_sort(values):
    values = np.array(values)
    assert sort_order(values).tolist() == np.argsort(values, kind="stable").tolist()
    assert sort_order(values, True).tolist() == np.argsort(-values, kind="stable").tolist()


@pytest.mark.parametrize(
    ("signals", "p", "value"), [(7, 0.7, 0.373964), (7, 0.9, 0.497272), (10, 0.7, 0.401191), (10, 0.9, 0.499109)]
)
def test_converges_on_the_coin(signals, p, value):
    problem = voi.examples.Coin(signals, p)
    assert problem.evsi == pytest.approx(value, abs=1e-6)
    errors = [abs(float(voi.evsi(*problem.sample(2**m), method=voi.SparseGrid(2))) - value) for m in (9, 17)]
    assert errors[1] < errors[0] / 1.5


@pytest.mark.parametrize(
    "problem", [voi.examples.Dressing("EvSvG", 500), voi.examples.Dressing("EvSvGvA", 2000)], ids=repr
)
def test_reaches_the_dressing_trials_reference_values(problem):
    psa, summaries = problem.sample(2**17)
    assert_near(voi.evpi(psa), problem.evpi, widest=0.01)
    for method in ("sparsegrid", "guided"):
        assert_near(voi.evsi(psa, summaries, method=method), problem.evsi, widest=0.02)


@pytest.mark.parametrize("method", ["sparsegrid", "simple"])
def test_a_monotone_change_of_a_summary_changes_nothing(normal, method):
    nb, inputs = normal
    changed = inputs.assign(a=np.exp(inputs["a"]), b=-(inputs["b"] ** 3))
    assert float(voi.evsi(nb, changed, method=method)) == float(voi.evsi(nb, inputs, method=method))


def test_says_when_there_are_too_many_columns():
    result = voi.evsi(*voi.examples.Coin(10).sample(1000), method="sparsegrid")
    assert any("likely to be low" in note for note in result.diagnostics)


def test_f_must_give_one_value_for_each_row(normal):
    with pytest.raises(voi.InputError, match="one finite value for each row"):
        voi.nested_expectation(np.max, *normal)
