"""A table beside a PSA meets its own rows, however the reader rearranged them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import run

import voi
from voi._cli import main
from voi._data.psa import row_order_of
from voi._data.row_order import RowOrder
from voi._data.spend import spends_of
from voi._settings.program import Program
from voi._settings.scripts import as_python, as_r
from voi._settings.settings import Settings
from voi._settings.sources import FileReading

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DRAWS = 400
SCENARIOS = {"scenarios": "model", "probabilities": [0.8, 0.2]}


def stacked():
    """Two models on the same draws, one above the other, with a study's result `mean` and a useless `noise`."""
    rng = np.random.default_rng(1)
    a, parts = rng.normal(size=DRAWS), []
    for model, gain, dose in (("A", 0.08, 1), ("B", 0.2, 2)):
        drug, care = dose * rng.gamma(100, 20, DRAWS), rng.normal(9000, 300, DRAWS)
        columns = {"sim": range(1, DRAWS + 1), "model": model, "a": a, "cost_old": care + rng.normal(0, 50, DRAWS)}
        columns |= {"drug_cost_new": drug, "care_cost_new": care, "cost_new": care + drug}
        columns |= {"qaly_old": rng.normal(5, 0.01, DRAWS), "qaly_new": 5 + gain + 0.05 * a}
        parts.append(pd.DataFrame(columns | {"mean": a + rng.normal(size=DRAWS), "noise": rng.normal(size=DRAWS)}))
    return pd.concat(parts, ignore_index=True)


STACKED = stacked()
BY_DRAW = STACKED.sort_values("sim", kind="stable", ignore_index=True)
SHUFFLED = STACKED.sample(frac=1, random_state=0, ignore_index=True)


def written(table, path):
    table.drop(columns=["mean", "noise"]).to_csv(path, index=False)
    return path


@pytest.fixture
def psa(tmp_path):
    return voi.read_psa(written(BY_DRAW, tmp_path / "m.csv"), **SCENARIOS)


def value(psa, summaries):
    return float(voi.evsi(psa, summaries, wtp=2e4))


def paired(psa, summaries):
    return row_order_of(psa).paired(summaries, "summaries").frame


def unread():
    """The same PSA with no file behind it, so that tables pair by position."""
    models = {}
    for label, rows in STACKED.groupby("model"):
        outputs = {"costs": rows[["cost_old", "cost_new"]], "effects": rows[["qaly_old", "qaly_new"]]}
        models[label] = voi.PSA(**outputs, inputs=rows[["a"]])
    return voi.PSA.from_scenarios(models, [0.8, 0.2])


def test_summaries_are_paired_by_numbers_or_by_correlation(psa):
    right = value(unread(), STACKED["mean"])
    assert right > 40
    forms = [
        STACKED[["mean"]],
        BY_DRAW[["mean"]],
        BY_DRAW["mean"].to_numpy(),
        {"mean": list(BY_DRAW["mean"])},
        BY_DRAW[["model", "mean"]],
        BY_DRAW[["sim", "mean"]],
        STACKED[["sim", "mean"]],
        SHUFFLED[["sim", "model", "mean"]],
        SHUFFLED[["model", "mean"]].assign(iteration=SHUFFLED["sim"] - 1),
        SHUFFLED.set_index("sim")[["model", "mean"]],
    ]
    for summaries in forms:
        assert value(psa, summaries) == pytest.approx(right)


def test_a_column_that_shows_nothing_follows_the_others_and_a_counter_misleads_nobody(psa):
    both = ["mean", "noise"]
    assert paired(psa, BY_DRAW[both]).equals(STACKED[both])
    with pytest.warns(UserWarning, match="its values do not show that"):
        value(psa, BY_DRAW[["noise"]].reset_index())


def test_an_order_that_cannot_be_told_is_a_doubt_that_stays_and_can_be_settled(psa):
    with pytest.warns(UserWarning, match="give summaries with each row’s draw number and scenario") as caught:
        result = voi.evsi(psa, BY_DRAW["noise"].to_numpy(), wtp=2e4)
    assert [str(one.message) for one in caught] == [result.diagnostics[0]]
    assert paired(psa, SHUFFLED[["sim", "model", "noise"]]).equals(STACKED[["noise"]])


def test_scenarios_that_only_changed_places_are_not_told_apart_by_their_shared_draws(tmp_path):
    psa = voi.read_psa(written(STACKED, tmp_path / "m.csv"), where={"model": ["B", "A"]}, **SCENARIOS)
    with pytest.warns(UserWarning, match="its values do not show that"):
        value(psa, STACKED[["mean"]])


def test_a_long_table_without_inputs_knows_its_order_too(tmp_path):
    options = [
        BY_DRAW[["sim", "model"]].assign(strategy=name, cost=BY_DRAW[f"cost_{name}"], qaly=BY_DRAW[f"qaly_{name}"])
        for name in ("old", "new")
    ]
    pd.concat(options).sort_index(kind="stable").to_csv(tmp_path / "m.csv", index=False)
    psa = voi.read_psa(tmp_path / "m.csv", **SCENARIOS)
    assert paired(psa, BY_DRAW[["mean"]]).equals(STACKED[["mean"]])


def test_numbers_pair_the_rows_of_a_plain_psa_too(tmp_path):
    psa = voi.read_psa(written(STACKED[:DRAWS], tmp_path / "m.csv"))
    summaries = STACKED[:DRAWS][["sim", "mean"]]
    assert value(psa, summaries[::-1].reset_index(drop=True)) == pytest.approx(value(psa, summaries["mean"]))
    with pytest.warns(UserWarning, match="'sim' does not number the draws as the PSA does"):
        value(psa, summaries.assign(sim=summaries["sim"] + 200))


@pytest.mark.parametrize(
    "table, columns",
    [(BY_DRAW, ["mean"]), (STACKED, ["mean"]), (BY_DRAW, ["noise"]), (SHUFFLED, ["sim", "model", "mean"])],
)
def test_the_command_pairs_a_file_of_summaries(table, columns, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    written(BY_DRAW, "m.csv")
    table[columns].to_csv("trial.csv", index=False)
    line = "evsi m.csv --scenarios model --probabilities 0.8 0.2 --wtp 20000 --summaries trial.csv"
    assert main([*line.split(), "--format", "json"]) == 0
    said = capsys.readouterr()
    found = json.loads(said.out)
    assert found["estimate"] == pytest.approx([value(unread(), STACKED[columns[-1]])])
    assert any("were put in the order of the PSA" in text for text in found["diagnostics"]) == (table is not STACKED)
    assert "rearranged" not in said.err


def break_even(psa, spend):
    return voi.price_cuts(psa, option="new", spend=spend, cuts=[0], wtp=2e4)["best_from"][0]


@pytest.mark.parametrize("table", [BY_DRAW, STACKED])
def test_a_column_that_is_added_to_the_inputs_meets_its_own_rows(psa, table):
    right = unread()
    for one, rows in ((psa, table), (right, STACKED)):
        one.inputs["drug"], one.inputs["mean"] = rows["drug_cost_new"] + 100, rows["mean"]
    assert break_even(psa, "drug") == pytest.approx(break_even(right, "drug"))
    assert float(voi.evppi(psa, pars="mean", wtp=2e4)) == pytest.approx(float(voi.evppi(right, pars="mean", wtp=2e4)))
    assert psa.inputs["mean"].equals(table["mean"])  # the user's own table is as they left it
    with pytest.warns(UserWarning, match="The distribution of 'drug' differs"):
        joined = voi.PSA.from_subgroups({"young": psa, "old": psa}, [0.5, 0.5])
    assert break_even(joined, "drug") == pytest.approx(break_even(right, "drug"))


def test_an_added_input_whose_order_cannot_be_told_is_a_doubt(psa, tmp_path):
    psa.inputs["drug"] = 3000 + BY_DRAW["noise"]
    with pytest.warns(UserWarning, match="'drug' was taken to be in that new order"):
        break_even(psa, "drug")
    with pytest.warns(UserWarning, match="'drug' was taken to be in that new order"):
        page = voi.report(psa, tmp_path / "r.html", wtp=2e4, pars=["a"], gam=False).read_text("utf-8")
    assert "Take care: The rows of m.csv were rearranged" in page


@pytest.mark.parametrize("table", [BY_DRAW, STACKED, SHUFFLED])
def test_each_subgroup_takes_its_own_rows_of_a_column(table, tmp_path):
    psa = voi.read_psa(written(table, tmp_path / "m.csv"), subgroups="model", shares={"A": 0.8, "B": 0.2})
    file = voi.read_table(tmp_path / "m.csv")
    for whole in ("drug_cost_new", file["drug_cost_new"]):
        with pytest.raises(voi.InputError, match=r'own rows of the column, as in spend={"[AB]": \.\.\., "[AB]": '):
            break_even(psa, whole)
    spend = {label: rows["drug_cost_new"] for label, rows in file.groupby("model")}
    rows = STACKED[:DRAWS]  # the subgroup that needs the larger cut
    loss = rows["cost_new"] - rows["cost_old"] - 2e4 * (rows["qaly_new"] - rows["qaly_old"])
    assert break_even(psa, spend) == pytest.approx(loss.mean() / rows["drug_cost_new"].mean())
    for group, paid in zip(psa.subgroups.values(), spends_of(psa, spend).each, strict=True):
        assert np.corrcoef(paid, group.costs["new"] - group.costs["old"])[0, 1] > 0.9


def test_a_script_raises_no_doubt_from_its_second_reading_for_the_spend(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(BY_DRAW, "m.csv")
    source = FileReading(["m.csv"], {"path": "m.csv", "subgroups": "model", "shares": [0.8, 0.2]})
    program = Program(Settings(source, {"wtp": [2e4], "price_of": "new", "spend": "drug_cost_new"}))
    call, names = replace(program.price_cuts(), name="prices"), {}
    exec(as_python(call), names)
    assert names["prices"].equals(program.value(call))
    assert "\nsuppressWarnings(spending <- read_psa(" in as_r(call)


def test_r_pairs_subgroups_and_summaries_as_python_does(psa, voipy, r_environment, tmp_path):
    young, old = STACKED[:DRAWS], STACKED[DRAWS:].rename(columns={"a": "b"})
    files = {"young": young, "old": old[::-1], "others": old.assign(sim=old["sim"] + 5)}
    read = {name: voi.read_psa(written(rows, tmp_path / f"{name}.csv")) for name, rows in files.items()}
    both = voi.PSA.from_subgroups({"young": read["young"], "old": read["old"]}, [0.5, 0.5])
    SHUFFLED[["sim", "model", "mean"]].to_csv(tmp_path / "numbered.csv", index=False)
    BY_DRAW[["mean", "noise"]].to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "script.R").write_text("""
        library(voipy)
        read <- function(name) unserialize(serialize(read_psa(name), NULL))
        young <- read("young.csv")
        for_all <- function(old) evpi(pooled(from_subgroups(list(young = young, old = old), c(0.5, 0.5))), 2e4)$estimate
        sorted <- unnamed <- old <- read("old.csv")
        for (name in c("c", "e", "inputs")) {
          sorted[[name]] <- old[[name]][c(2:400, 1), , drop = FALSE]
          unnamed[[name]] <- old[[name]][400:1, , drop = FALSE]
          rownames(unnamed[[name]]) <- NULL
        }
        stopifnot(grepl("are not numbered as", tryCatch(for_all(read("others.csv")), error = conditionMessage)))
        psa <- read_psa("m.csv", scenarios = "model", probabilities = c(0.8, 0.2))
        value <- function(summaries) evsi(psa, summaries, wtp = 2e4)$estimate
        trial <- read.csv("trial.csv")
        stopifnot(grepl("were rearranged", tryCatch(value(trial$noise), warning = conditionMessage)))
        cat(for_all(old), for_all(sorted), for_all(unnamed), value(trial$mean), value(read.csv("numbered.csv")))
    """)
    found = list(map(float, run(["Rscript", "script.R"], tmp_path, r_environment).split()))
    evpi, evsi = float(voi.evpi(both.pooled(), wtp=2e4)), value(psa, STACKED["mean"])
    assert found == pytest.approx([evpi, evpi, evpi, evsi, evsi], rel=1e-5)


def unsorted(draws=None):
    outputs = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 2)))
    return RowOrder([outputs], None, None, [], draws, None, is_lost=False)


def test_noise_is_never_paired_by_its_correlation():
    rng, orders = np.random.default_rng(1), [np.arange(400), np.arange(400)[::-1]]
    order = unsorted()
    assert all(order._by_correlation(rng.normal(size=400), orders) is None for _ in range(50))
    assert order._by_correlation(order.outputs[0][0].to_numpy()[::-1], orders) == 1


@pytest.mark.parametrize(("ours", "theirs"), [(0, 1), (1, 0)])
def test_either_side_may_count_its_draws_from_zero(ours, theirs):
    table = pd.DataFrame({"sim": np.arange(400)[::-1] + theirs, "y": np.arange(400.0)[::-1]})
    paired = unsorted(pd.Index(np.arange(400) + ours, name="sim")).paired(table, "summaries")
    assert paired.frame["y"].tolist() == list(range(400))
