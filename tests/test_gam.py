"""Real mgcv from Python, and the comparison."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from theory import assert_near, normal_value

import voi

PARS = ["p_fall_usual", "p_fall_home"]


@pytest.mark.parametrize(("additive", "formula"), [(False, 'te(a, b, bs = "cr")'), (True, "te(a) + te(b)")])
def test_equals_the_method_written_out_in_r(psa, route, tmp_path, additive, formula):
    nb = 20_000 * psa.effects - psa.costs
    pd.concat([nb, psa.inputs[PARS]], axis=1).set_axis(list("uvwab"), axis=1).to_csv(tmp_path / "d.csv")
    script = (
        "d <- read.csv('d.csv'); g <- cbind(0, sapply(d[c('v', 'w')], function(y) fitted(mgcv::gam(y - d$u "
        f"~ {formula}, data = d))));"
        "cat(format(mean(apply(g, 1, max)) - max(colMeans(g)), digits = 12))"
    )
    wanted = float(subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, check=True).stdout)
    result = voi.evppi(psa, pars=PARS, wtp=20_000, method=voi.GAM(additive=additive, route=route, draws=20))
    assert float(result) == pytest.approx(wanted, rel=1e-6)
    assert result.settings["route"].lower().startswith(route)


def test_closed_form_and_a_seeded_error(normal, mgcv):
    first, again, other = (voi.evppi(*normal, "a", method="gam", rng=seed) for seed in (1, 1, 2))
    assert_near(first, normal_value(1), widest=0.1)
    assert first.to_dict() == again.to_dict() and first.to_dict()["se"] != other.to_dict()["se"]
    assert_near(voi.evppivar(normal[0]["new"], normal[1], "a", method="gam"), 1)


def test_many_thresholds_and_another_reference(psa, mgcv):
    many = voi.evppi(psa, pars=PARS, wtp=[1e4, 3e4], method=voi.GAM(reference="Home visits"))
    assert_near(many, voi.evppi(psa, pars=PARS, wtp=[1e4, 3e4]).to_frame()["estimate"], errors=1)


@pytest.mark.parametrize("names", [("pi", "No Treatment"), ("rr[1,1]", "a`b"), ("費用", 'stop("x")'), ("x2", "y")])
def test_names_never_reach_r_as_code(normal, mgcv, names):
    nb, inputs = (table[:500] for table in normal)
    renamed, quoted = inputs.set_axis(names, axis=1), ["`" + name.replace("`", "\\`") + "`" for name in names]
    assert float(voi.evsi(nb.set_axis(names, axis=1), renamed, method="gam")) == float(
        voi.evsi(nb, inputs, method="gam")
    )
    own = voi.evsi(nb, renamed, method=voi.GAM(f"s({quoted[0]}, k = 4) + {quoted[1]}"))
    assert float(own) == float(voi.evsi(nb, inputs, method=voi.GAM("s(a, k = 4) + b")))


def test_awkward_columns_are_handled_and_named(normal, mgcv):
    nb, inputs = normal
    a, b = inputs["a"], inputs["b"]
    table = inputs.assign(fixed=1, both=a + b, yes=b > 0, few=b.round().clip(-1, 1))
    for pars, note in (
        (["a", "fixed"], "constant"),
        (["a", "b", "both"], "collinear"),
        (["a", "yes", "few"], "few values"),
    ):
        result = voi.evppi(nb, table, pars, method=voi.GAM(draws=50))
        assert_near(result, normal_value(1))
        assert any(note in text for text in result.diagnostics)


def test_large_models_shrink_or_are_refused(psa, mgcv):
    five = voi.evppi(psa, pars=list(psa.inputs)[:5], wtp=2e4, method=voi.GAM(draws=0))
    assert any("sum of one-column smooths" in note for note in five.diagnostics)
    nb = np.random.default_rng(0).normal(size=(60, 43))
    assert any("k = 3" in note for note in voi.evsi(nb[:, :2], nb[:, 2:5], method=voi.GAM(draws=0)).diagnostics)
    for method in ("gam", voi.GAM("te(`0`, `1`, `2`, `3`, `4`, `5`)")):
        with pytest.raises(voi.InputError, match="too (large|many)"):
            voi.evsi(nb[:, :2], nb[:, 2:], method=method)


def test_calls_from_threads(normal, mgcv):
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda _: float(voi.evppi(*normal, "a", method="gam")), range(2)))
    assert found == pytest.approx([float(voi.evppi(*normal, "a", method="gam"))] * 2)


def test_compare_agrees_on_a_line(normal, mgcv):
    comparison = voi.compare(normal[0], normal[1][["a"]])
    frame = comparison.to_frame().set_index("method")
    assert list(frame.index) == ["guided", "sparsegrid", "simple", "gam", "gam-additive"]
    assert np.allclose(frame["difference"], frame["estimate"] - float(voi.evppi(*normal, "a", method="gam")))
    assert comparison.verdict.startswith("The methods agree") and (frame["seconds"] > 0).all()


def test_compare_explains_a_disagreement(normal, mgcv):
    nb, inputs = normal
    wavy = voi.compare(nb.assign(new=np.sin(6 * inputs["b"]) + nb["new"] / 2), inputs=inputs, pars="b")
    assert "'gam' is lower than 'guided': its smooth surface probably misses" in wavy.verdict
    assert any("k.check" in note for note in wavy.diagnostics)


def test_without_r(normal, without_r, tmp_path):
    with pytest.raises(RuntimeError, match="need R.*install"):
        voi.evsi(*normal, method="gam")
    comparison = voi.compare(*normal)
    assert list(comparison.to_frame()["method"]) == ["guided", "sparsegrid", "simple"]
    assert "gam, gam-additive: not run. The GAM methods need R" in repr(comparison)
    assert "need R" in voi.report(voi.PSA(net_benefit=normal[0], inputs=normal[1]), tmp_path / "r.html").read_text(
        "utf-8"
    )
