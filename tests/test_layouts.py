"""Real layouts: each gives the right EVPI, or a refusal that offers it."""

import shlex
import subprocess

import numpy as np
import pandas as pd
import pytest
from layouts import WTP, Model, evpi, save_book

import voi
from voi._cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
M = Model.draw(0, ["old", "new"])
(C0, C1), (Q0, Q1) = M.costs.to_numpy().T, M.effects.to_numpy().T
WIDE = pd.DataFrame({"cost_old": C0, "cost_new": C1, "qaly_old": Q0, "qaly_new": Q1})
THREE = Model.draw(1, ["A", "B", "C"])


def value(psa):
    return float(voi.evpi(psa, wtp=None if psa.costs is None else WTP))


def assert_read(source, model=M, inputs=None, **arguments):
    psa = voi.read_psa(source, **arguments)
    assert value(psa) == pytest.approx(model.evpi, rel=1e-6)
    names = [name.removeprefix("Parameters ") for name in ([] if psa.inputs is None else psa.inputs)]
    assert inputs is None or names == list(inputs)
    return psa


def assert_offered(source, wanted=M.evpi, match=None):
    with pytest.raises(voi.InputError, match=match):
        voi.read_psa(source)
    offered = voi.readings(source)
    again = [value(voi.read_psa(source, **reading.arguments)) for reading in offered]
    assert again == [value(reading.psa) for reading in offered]
    assert any(found == pytest.approx(wanted) for found in again[:3])


@pytest.mark.parametrize("seed", range(40))
def test_generated_worksheets(seed, tmp_path):
    model = Model.draw(seed)
    cells = model.sheet()
    trace = [["Cycle", "Cost", "QALYs"], *([k, 900 * 0.98**k, 0.8 * 0.97**k] for k in range(500))]
    assert_read(save_book(tmp_path / "m.xlsx", Trace=trace, PSA=cells), model, model.inputs)
    pd.Series(cells).unstack().reindex(range(max(cells)[0] + 1), columns=range(40)).to_csv(
        tmp_path / "m.csv", index=False, header=False
    )
    assert_read(tmp_path / "m.csv", model, model.inputs)


@pytest.mark.parametrize("seed", range(30))
def test_generated_tables(seed):
    model = Model.draw(100 + seed)
    assert_read(model.wide(), model, model.inputs)
    draw, option = model.rng.choice(["sim", "k", ".draw"]), model.rng.choice(["strategy", "Programme", "care"])
    assert_read(model.long(str(draw), str(option)), model, model.inputs)


def test_rounded_results_are_still_results():
    table = WIDE.assign(a=WTP * Q0 - C0, b=(C1 - C0) / (Q1 - Q0), c=Q1 - Q0).round(3).join(M.inputs)
    assert list(voi.read_psa(table).inputs) == list(M.inputs)


def test_an_input_that_is_a_whole_cost_or_a_tracker_stays():
    table = WIDE.assign(price=C1, p_old=M.inputs["p_relapse"], p_new=M.inputs["rr"])
    assert_read(table, inputs=["price", "p_old", "p_new"])


def test_components_are_results():
    table = WIDE.assign(cost_drug_old=0.2 * C0 + Q0, cost_care_old=0.8 * C0 - Q0).join(M.inputs)
    assert_read(table, inputs=M.inputs)


def test_the_files_own_sums_show_which_columns_are_true():
    rival = WIDE[["cost_old", "cost_new"]].mul([1.2, 0.9]).add_suffix("_societal")
    assert_offered(WIDE.join(rival))
    assert_read(rival.join(WIDE).assign(ICER=(C1 - C0) / (Q1 - Q0)), inputs=[])
    short = WIDE.set_axis(["c_old", "c_new", "e_old", "e_new"], axis=1)
    assert_read(short)
    assert_offered(short := short.rename(columns={"e_old": "u_old", "e_new": "u_new"}))
    assert_read(short.assign(x=WTP * Q1 - C1))


@pytest.mark.parametrize(("other", "base"), [("_undisc", ""), ("", "_discounted"), ("", " total")])
def test_a_plain_base_case_is_taken_and_said(other, base):
    psa = assert_read((WIDE * [1.2, 1.3, 1.5, 1.6]).add_suffix(other).join(WIDE.add_suffix(base)), inputs=[])
    assert "base case among several" in repr(psa)


@pytest.mark.parametrize(("other", "base"), [("_5y", "_lifetime"), ("_male", "_female"), (" NHS", " societal")])
def test_alternatives_are_asked_about(other, base):
    assert_offered((WIDE * [1.2, 1.3, 1.5, 1.6]).add_suffix(other).join(WIDE.add_suffix(base)))


def test_a_qualifier_that_not_every_option_has_is_part_of_a_name():
    names = {"A": "none", "B": "screen 2y", "C": "screen 5y"}
    parts = [
        THREE.costs.rename(columns=names).add_prefix("cost "),
        THREE.effects.rename(columns=names).add_prefix("qaly "),
    ]
    assert_read(pd.concat(parts, axis=1), THREE)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (WIDE.assign(cost_third=C1 * Q0 / 6), "'cost_third' may belong to another option"),
        (WIDE.join(M.inputs).assign(cost_third=C1 * Q0 / 6), "'cost_third' may belong"),
        (WIDE.rename(columns=lambda k: k.replace("old", "5y").replace("new", "10y")), "one option only"),
        (WIDE.rename(columns=lambda k: k.replace("old", "healthy").replace("new", "sick")), "health states"),
        (pd.DataFrame({"inc_cost": np.arange(60) ** 2, "inc_qaly": np.arange(60) ** 0.5}), "change smoothly"),
        (WIDE.assign(cost_stroke=np.roll(C0, 1), qaly_stroke=np.roll(Q0, 2) / 9), "may belong to options"),
        (pd.DataFrame({"dCost": C1 - C0, "dQALY": Q1 - Q0}), "(?s)differences from a comparator.*incremental=True"),
        (WIDE[:12].set_axis(list("abcdefghijkl")), "name of its own"),
    ],
)
def test_what_holds_no_single_decision_is_refused(table, words):
    with pytest.raises(voi.InputError, match=words):
        voi.read_psa(table)


def test_stacked_rows():
    stacked = pd.concat([WIDE.assign(age="65+"), (WIDE * 0.7).assign(age="under 65")], ignore_index=True)
    assert_offered(stacked, match="more than one way")
    assert_read(stacked, inputs=[], where={"age": "65+"})
    assert len(voi.read_psa(stacked, where={}).costs) == 2 * len(WIDE)
    with pytest.raises(voi.InputError, match="Unknown value of 'age'"):
        voi.read_psa(stacked, where={"age": "90"})
    with pytest.raises(voi.InputError, match="more than one way"):  # naming the columns does not pool the subgroups
        voi.read_psa(stacked, costs="cost_*", effects="qaly_*")
    long = M.long()
    assert_read(pd.concat([long.assign(dr=0, cost=long["cost"] * 2), long.assign(dr=0.035)], ignore_index=True))
    assert_read(long.melt(["sim", "strategy"], ["cost", "qaly"], "outcome"))
    assert_offered(long.rename(columns={"strategy": "subgroup"}), match="may name options, or subgroups")
    assert_read(long.drop(columns="sim"))
    with pytest.warns(UserWarning, match="paired in their order"):
        assert_read(long[["strategy", "cost", "qaly"]])


def test_increments():
    def table(pairs):
        sides = (("Cost", THREE.costs), ("QALY", THREE.effects))
        return pd.DataFrame({f"{role} {label}": t[a] - t[b] for role, t in sides for label, (a, b) in pairs.items()})

    assert_read(table({"B vs A": "BA", "C vs B": "CB", "C vs A": "CA"}), THREE)
    assert_read(pd.DataFrame({"ΔCost": C1 - C0, "ΔQALY": Q1 - Q0}))
    assert_read(table({"C vs A": "CA", "C vs B": "CB"}), THREE)
    assert_read(table({"inc B": "BA", "inc C": "CA"}), THREE)
    assert_read(table({"inc B": "BA", "inc C": "CB"}), THREE, incremental="previous")
    assert_read(WIDE.assign(cost_gap=C1 - C0, qaly_gap=Q1 - Q0), inputs=[])
    assert_offered(WIDE.assign(inc_cost=0.8 * (C1 - C0), inc_qaly=0.6 * (Q1 - Q0)))


def test_effects_of_which_less_is_better():
    dalys = WIDE.iloc[:, :2].assign(daly_old=9 - Q0, daly_new=9 - Q1)
    assert assert_read(dalys).unit == "DALY averted"
    assert_read(dalys, costs="cost*", effects="daly*")
    with pytest.warns(UserWarning, match="negated already"):
        assert_read(dalys * [1, 1, -1, -1])
    assert_read(pd.DataFrame({"inc cost": C1 - C0, "DALYs averted": Q1 - Q0}))
    added = pd.DataFrame({"inc cost": C1 - C0, "inc DALYs": Q0 - Q1})
    assert_offered(added, match="averted or added")
    assert_read(added.assign(INMB=WTP * (Q1 - Q0) - C1 + C0))
    assert_offered(WIDE.iloc[:, :2] - [0, 2400], evpi(M.costs - [0, 2400], 0), "costs but no effects")
    with pytest.warns(UserWarning, match="lower_is_better=True"):
        voi.PSA(costs=dalys.iloc[:, :2], effects=dalys.iloc[:, 2:])
    assert value(voi.PSA(costs=M.costs, effects=9 - M.effects, lower_is_better=True)) == pytest.approx(M.evpi)


def test_a_table_for_each_option(tmp_path):
    arms = {name: M.inputs.assign(cost=M.costs[name], QALYs=M.effects[name]) for name in M.costs}
    assert_offered(save_book(tmp_path / "arms.xlsx", **arms), match="may each hold an option")
    for name, arm in arms.items():
        arm.rename_axis("run").sample(frac=1).to_csv(tmp_path / f"{name}.csv")
    assert_read(None, inputs=M.inputs, options={name: tmp_path / f"{name}.csv" for name in arms})
    with pytest.raises(voi.InputError, match="one option only.*options="):
        voi.read_psa(tmp_path / "old.csv")


def test_rows_that_are_not_draws(tmp_path):
    rows = [["Run", *WIDE], *([k + 1, *row] for k, row in enumerate(WIDE.to_numpy().tolist()))]
    for filler in (0, None):
        path = save_book(tmp_path / "m.xlsx", PSA=rows + [[len(rows) + k, *[filler] * 4] for k in range(600)])
        with pytest.warns(UserWarning, match="600 rows.*never run"):
            assert_read(path)
        assert_read(path, cells=f"A1:E{len(rows)}")
        assert_read(path, cells=f"$b$2:$e${len(rows)}")
    hundred = WIDE[:100]
    with pytest.warns(UserWarning, match="left out as the base case"):
        assert len(voi.read_psa(pd.concat([hundred.median().to_frame().T, hundred], ignore_index=True)).costs) == 100
    assert len(voi.read_psa(WIDE[:101]).costs) == 101


@pytest.mark.parametrize("row", [1, 60, len(WIDE)])
@pytest.mark.parametrize(
    ("cell", "words"), [("#DIV/0!", "'#DIV/0!' is not"), ("=A1", "no saved value"), ("oops", "'oops'"), (None, "empty")]
)
def test_a_bad_cell_stops_with_its_place(tmp_path, row, cell, words):
    rows = [list(WIDE), *WIDE.to_numpy().tolist()]
    rows[row][2] = cell
    with pytest.raises(voi.InputError, match=f"row {row + 1}, column C.*{words}"):
        voi.read_psa(save_book(tmp_path / "m.xlsx", PSA=rows))
    if cell in ("#DIV/0!", "=A1"):
        rows[row] = [cell] * 4
        with pytest.raises(voi.InputError, match=f"row {row + 1}, column A"):
            voi.read_psa(save_book(tmp_path / "m.xlsx", PSA=rows))


def test_a_hole_that_is_not_used_is_no_error(tmp_path):
    table = WIDE.assign(ICER=["#DIV/0!", *((C1 - C0) / (Q1 - Q0))[1:]])
    assert_read(
        save_book(
            tmp_path / "m.xlsx",
            PSA=table,
            Other=WIDE.set_axis(list("wxyz"), axis=1).astype(object).mask(WIDE.to_numpy() > 11e3, None),
        )
    )
    short = WIDE.assign(cost_third=C0 + 5, qaly_third=Q0).astype(object)
    short.iloc[50:, 4:] = None
    with pytest.raises(voi.InputError, match="row 52, column E"):
        voi.read_psa(save_book(tmp_path / "m.xlsx", PSA=short))


def test_a_stray_cell_in_a_far_corner_is_refused_at_once(tmp_path):
    with pytest.raises(voi.InputError, match="more than the limit"):
        voi.read_psa(save_book(tmp_path / "m.xlsx", PSA={(0, 0): "a", (1, 0): 1, (1_000_000, 600): 2}))


def test_other_formats(tmp_path):
    import xlwt

    WIDE.to_stata(tmp_path / "m.dta")
    WIDE.to_stata(tmp_path / "new.dta", version=118)
    WIDE.to_excel(tmp_path / "m.ods", engine="odf", index=False)
    book = xlwt.Workbook()
    sheet = book.add_sheet("PSA", cell_overwrite_ok=True)
    for (r, c), cell in np.ndenumerate(np.array([list(WIDE), *WIDE.to_numpy()], object)):
        sheet.write(r, c, cell)
    book.save(tmp_path / "m.xls")
    for name in ("m.dta", "new.dta", "m.ods", "m.xls"):
        assert_read(tmp_path / name, inputs=[])
    sheet.row(50).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "m.xls")
    with pytest.raises(voi.InputError, match="row 51, column B.*'#DIV/0!'"):
        voi.read_psa(tmp_path / "m.xls")


def test_objects_of_r(needs, tmp_path):
    needs("base")
    WIDE.join(M.inputs).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "make.R").write_text("""
        d <- read.csv("d.csv"); n <- nrow(d); co <- unlist(d[1:2]); q <- unlist(d[3:4]); k <- rep(1:2, each = n)
        keep <- function(name, x) saveRDS(x, paste0(name, ".rds"))
        keep("hesim", list(costs = data.frame(category = rep(c("total", "drug"), each = 2 * n), dr = 0.03,
                                              sample = 1:n, strategy_id = k, costs = c(co, co / 3), row.names = NULL),
                           qalys = data.frame(dr = rep(c(0, 0.03), each = 2 * n), sample = 1:n, strategy_id = k,
                                              qalys = c(2 * q, q), row.names = NULL)))
        keep("heemod", list(psa = data.frame(.strategy_names = c("a", "b")[k], .index = 1:n, .cost = co, .effect = q,
                                             cost_drug = co / 2, rr = d$rr, row.names = NULL), resamp_par = "rr"))
        keep("array", aperm(array(c(co, q), c(n, 2, 2), list(NULL, c("a", "b"), c("cost", "qaly"))), c(3, 1, 2)))
        keep("vectors", as.list(d))
        keep("draws", lapply(1:n, function(i) unlist(d[i, ])))
        keep("frames", lapply(1:n, function(i) data.frame(arm = c("a", "b"), cost = co[i + c(0, n)],
                                                          qaly = q[i + c(0, n)])))
        keep("bcea", list(c = unname(as.matrix(d[1:2])), e = unname(as.matrix(d[3:4])), interventions = c("a", "b"),
                          k = c(0, 1000), U = array(1, c(n, 2, 2)), ib = matrix(rnorm(2 * n), 2)))
        big <- d
        big$cost_old <- structure(readBin(writeBin(c(rbind(1:n, 0L)), raw()), "double", n), class = "integer64")
        keep("integer64", big)
        bytes <- as.raw(1:9); fit <- lm(rr ~ cost_old, d); f <- compiler::cmpfun(function(x) x)
        s4 <- getClass("numeric")
        places <- list(.BaseNamespaceEnv, as.environment("package:stats"), new.env())
        df_c <- setNames(d[1:2], 1:2); df_e <- setNames(d[3:4], 1:2)
        suppressWarnings(save(bytes, f, s4, places, fit, df_c, df_e, file = "workspace.rds"))
    """)
    subprocess.run(["Rscript", "make.R"], cwd=tmp_path, check=True)
    for name in ("hesim", "heemod", "array", "vectors", "draws", "frames", "bcea"):
        assert_read(tmp_path / f"{name}.rds")
    with pytest.warns(UserWarning, match="a row for each draw: 'fit'"):  # which has an input that the PSA lacks
        assert_read(tmp_path / "workspace.rds")
    assert list(voi.read_psa(tmp_path / "integer64.rds").costs["old"]) == list(range(1, len(WIDE) + 1))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (M.costs.reset_index(), "'index' counts the rows"),
        (THREE.effects.assign(best=THREE.effects.max(axis=1)), "'best' is the largest"),
        (THREE.effects.add_prefix("INB "), "no column is zero"),
        (M.effects.T, "transpose"),
        (M.costs.add_prefix("cost "), "named as costs"),
        (WIDE.to_numpy(), "differ in size"),
    ],
)
def test_a_table_that_is_not_net_benefits_is_doubted(table, words):
    for use in (voi.evpi, lambda given: voi.PSA(net_benefit=given)):
        with pytest.warns(UserWarning, match=words):
            use(table)
    with pytest.raises(voi.InputError, match="side by side"):
        voi.evpi(WIDE)


def test_the_flags_that_inspect_prints_can_be_pasted(tmp_path, capsys):
    added = pd.DataFrame({"inc cost": C1 - C0, "inc DALYs": Q0 - Q1})
    pd.concat([added.assign(age="65 or more"), (added / 2).assign(age="young")]).to_csv(
        path := str(tmp_path / "s.csv"), index=False
    )
    assert main(["evpi", path, "--wtp", "1"]) == 2 and '--where "age=65 or more"' in capsys.readouterr().err
    main(["inspect", path])
    found = []
    for flags in [line for line in capsys.readouterr().out.splitlines() if line.startswith("   --")]:
        assert main(["evpi", path, "--wtp", str(WTP), "--format", "csv", *shlex.split(flags)]) == 0
        found.append(float(capsys.readouterr().out.splitlines()[1].split(",")[5]))
    assert len(found) == 4 and found[0] == pytest.approx(M.evpi)
