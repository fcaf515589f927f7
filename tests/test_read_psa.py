import subprocess

import numpy as np
import pandas as pd
import pytest

import voi

PSA = voi.examples.rehabilitation(60)
OPTIONS = list(PSA.costs)
NB = 20_000 * PSA.effects - PSA.costs


@pytest.fixture
def save(tmp_path):
    def saver(*frames, name="psa.csv", index=False):
        pd.concat(frames, axis=1).to_csv(tmp_path / name, index=index)
        return tmp_path / name

    return saver


def assert_same(found, inputs=True):
    for role in ("costs", "effects", "inputs")[: 2 + inputs]:
        pd.testing.assert_frame_equal(
            getattr(found, role).reset_index(drop=True), getattr(PSA, role), check_names=False, check_column_type=False
        )


def named(frame, pattern):
    return frame.rename(columns=pattern.format)


@pytest.mark.parametrize(
    ("cost", "effect"), [("cost_{}", "qaly_{}"), ("{} COSTS", "{} Effectiveness"), ("Cost ({})", "Eff ({})")]
)
def test_a_wide_table_is_paired_by_name(save, cost, effect):
    found = voi.read_psa(save(named(PSA.costs, cost), PSA.inputs, named(PSA.effects.iloc[:, ::-1], effect), index=True))
    assert_same(found)
    assert cost.format("Usual care") in repr(found)


def test_treeage(tmp_path):
    parts = {"Cost": PSA.costs, "Effectiveness": PSA.effects, "NMB": -PSA.costs, "t_falls": PSA.costs / 9}
    table = pd.concat([*(named(frame, f"{role}\n({{}})") for role, frame in parts.items()), PSA.inputs], axis=1)
    table.insert(6, "Optimal\nStrategy", NB.idxmax(axis=1))
    (tmp_path / "t.csv").write_text(
        "All Values\n\n" + table.rename(lambda k: k + 1).to_csv(index_label="Iteration"), newline=""
    )
    assert_same(voi.read_psa(tmp_path / "t.csv"))


def test_results_are_not_inputs(save):
    gap = PSA.costs.iloc[:, 1] - PSA.costs.iloc[:, 0]
    extra = pd.DataFrame({"Incremental cost": gap, "ICER": gap * 2, "Sim no.": np.arange(60) * 10})
    assert_same(voi.read_psa(save(named(PSA.costs, "cost {}"), named(PSA.effects, "QALY {}"), extra, PSA.inputs)))


def test_three_files_are_put_in_step_by_their_numbers(save):
    files = {
        role: save(
            getattr(PSA, role).rename_axis("iteration").sample(frac=1, random_state=k).sort_index()
            if k == 0
            else getattr(PSA, role).rename_axis("iteration").sample(frac=1, random_state=k),
            name=role,
            index=True,
        )
        for k, role in enumerate(["costs", "effects", "inputs"])
    }
    assert_same(voi.read_psa(**files))
    with pytest.raises(voi.InputError, match="not numbered alike"):
        voi.read_psa(**files | {"costs": save(PSA.costs)})


def test_incremental_columns_get_a_comparator(save):
    cost, effect = (table.iloc[:, 1:].sub(table.iloc[:, 0], axis=0) for table in (PSA.costs, PSA.effects))
    with pytest.warns(UserWarning, match="incremental=True"):
        two = voi.read_psa(costs=save(cost.iloc[:, :1], name="c"), effects=save(effect.iloc[:, :1], name="e"))
    assert float(voi.evpi(two, wtp=20_000)) == pytest.approx(float(voi.evpi(NB.iloc[:, :2])))
    three = voi.read_psa(save(named(cost, "Inc cost {}"), named(effect, "Inc QALY {}")))
    assert float(voi.evpi(three, wtp=20_000)) == pytest.approx(float(voi.evpi(NB)))
    assert float(voi.evpi(voi.read_psa(save(named(20_000 * effect - cost, "INB_{}"))))) == pytest.approx(
        float(voi.evpi(NB))
    )


def test_a_long_table(save):
    rows = [
        PSA.inputs.assign(Draw=range(60), Strategy=name, Cost=PSA.costs[name], QALYs=PSA.effects[name], LY=NB[name])
        for name in OPTIONS
    ]
    table = pd.concat(rows, ignore_index=True)
    assert_same(voi.read_psa(save(table)))
    assert_same(voi.read_psa(save(table), costs="cost", effects="qalys"))
    table = table.drop(columns="LY")
    assert_same(voi.read_psa(save(pd.concat([table[:61], table[61:120][::-1], table[120:]]))))
    assert_same(voi.read_psa(save(table.rename(columns={"Draw": "k", "Strategy": "care"})), draw="k", option="care"))
    for broken, count in ((table.drop(index=65), 0), (pd.concat([table, table[65:66]]), 2)):
        with pytest.raises(voi.InputError, match=f"{count} rows for Draw 5 and Strategy 'Group classes'"):
            voi.read_psa(save(broken))


def test_a_workbook(tmp_path):
    def book(**sheets):
        with pd.ExcelWriter(tmp_path / "b.xlsx") as writer:
            pd.DataFrame({"Read me": ["A model"]}).to_excel(writer, sheet_name="Cover", index=False)
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
        return tmp_path / "b.xlsx"

    assert_same(voi.read_psa(book(Parameters=PSA.inputs, QALYs=PSA.effects, COSTS=PSA.costs, NMB=NB)))
    wide = pd.concat([named(PSA.costs, "cost {}"), named(PSA.effects, "QALY {}")], axis=1)
    assert_same(voi.read_psa(book(Results=wide, Inputs=PSA.inputs)))
    assert_same(
        voi.read_psa(
            book(PSA=wide.join(PSA.inputs), Parameters=PSA.inputs.describe().T.rename_axis("name").reset_index())
        )
    )
    path = book(One=PSA.costs, Two=PSA.effects, Three=PSA.inputs)
    with pytest.raises(voi.InputError, match="among 'One', 'Two', 'Three'"):
        voi.read_psa(path)
    assert_same(voi.read_psa(path, costs="one", effects="Two", inputs="Three"))
    assert_same(voi.read_psa(book(Base=wide, Other=wide * 2), sheet="Base"), inputs=False)


def test_the_lists_of_r_packages(needs, save, tmp_path):
    needs("base")
    for role in ("costs", "effects", "inputs"):
        save(getattr(PSA, role), name=role)
    script = """
        co <- read.csv("costs", check.names = FALSE); ef <- read.csv("effects", check.names = FALSE)
        model_pars <- read.csv("inputs"); cea <- list(c = as.matrix(co), e = as.matrix(ef), k = c(1e4, 2e4))
        save(cea, model_pars, file = "voi.rda")
        saveRDS(structure(list(strategies = names(co), cost = setNames(co, paste0(1:3, "_Cost")),
            effectiveness = setNames(ef, paste0(1:3, "_Eff")),
            parameters = model_pars), class = c("psa", "sa")), "dampack.rds")
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    for name in ("dampack.rds", "voi.rda"):
        assert_same(found := voi.read_psa(tmp_path / name))
    assert list(voi.evpi(found).to_frame()["wtp"]) == [1e4, 2e4]


@pytest.mark.parametrize(
    ("columns", "doubted"),
    [
        ("A B C", "'A', 'B', 'C'"),
        ("nb_A nb_B nv_C", "'nv_C'"),
        ("nb_A_20000 nb_B_20000 nb_A_30000 nb_B_30000", "nb_A_30000"),
        ("cost_A cost_B qaly_A qaly_B daly_A daly_B", "daly_A"),
        ("cost_A cost_B cost_Surgery qaly_A qaly_B qaly_Surg", "qaly_Surg"),
        ("cost_A cost_B cost_C qaly_A qaly_B qly_C", "qly_C"),
        ("cost_A cost_B qaly_A qaly_B drug_cost drug_qaly", "drug_cost"),
        ("cost_A cost_B qaly_A qaly_B cost_A_societal cost_B_societal", "cost_A_societal"),
    ],
)
def test_doubt_is_an_error_that_names_the_candidates(save, columns, doubted):
    path = save(
        pd.DataFrame({name: np.random.default_rng(k).normal(size=40) for k, name in enumerate(columns.split())})
    )
    with pytest.raises(voi.InputError, match=f"(?s)(?=.*{doubted}).*net_benefit="):
        voi.read_psa(path)
    assert voi.read_psa(path, net_benefit=columns.split()[:2], lower_is_better=False).net_benefit.shape == (40, 2)


def test_patterns_and_unknown_names(save):
    path = save(named(PSA.costs, "c[{}]"), named(PSA.effects, "u[{}]"), PSA.inputs)
    found = voi.read_psa(path, costs="c[*", effects="U[*", inputs="p_fall_*")
    assert float(voi.evpi(found, wtp=20_000)) == pytest.approx(float(voi.evpi(NB))) and found.inputs.shape[1] == 3
    with pytest.raises(voi.InputError, match="Did you mean 'death_rate'"):
        voi.read_psa(path, costs="c[*", effects="u[*", inputs="deathrate")
    with pytest.raises(voi.InputError, match="two roles"):
        voi.read_psa(path, costs="c[*", effects="c[*")


@pytest.mark.parametrize("rows", [2, 3])
def test_a_tiny_table_shows_no_relations_by_chance(rows):
    table = pd.DataFrame(
        {"p": [0.2, 0.4, 0.3], "cost A": [1, 2, 3], "cost B": [5, 7, 9], "QALY A": [1, 1.5, 2], "QALY B": [2, 3, 4]}
    )
    psa = voi.read_psa(table[:rows])
    assert psa.costs.shape == psa.effects.shape == (rows, 2) and list(psa.inputs) == ["p"]
