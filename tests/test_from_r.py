"""voi called from real R."""

import re
import sys
from pathlib import Path

import pytest
from commands import run

import voi
from voi._results import stored

ROOT = Path(__file__).parents[1]


def test_voipy_passes_r_cmd_check_with_its_own_tests(needs, r_environment, tmp_path):
    needs("mgcv", "reticulate", "testthat")
    run(["R", "CMD", "build", ROOT / "r_bridge" / "voipy"], tmp_path, r_environment)
    log = run(
        ["R", "CMD", "check", "--no-manual", *tmp_path.glob("*.tar.gz")], tmp_path, r_environment | {"CI": "true"}
    )
    assert "Status: OK" in log, log


def test_voipy_is_level_with_python():
    exported = set(re.findall(r"\w+", (ROOT / "r_bridge" / "voipy" / "NAMESPACE").read_text()))
    functions = {name for name in voi.__all__ if name.islower() and callable(getattr(voi, name))}
    assert functions - exported == {"nested_expectation", "read_table"}


def test_plain_reticulate(needs, r_environment, tmp_path):
    needs("mgcv", "reticulate")
    (tmp_path / "script.R").write_text("""
        voi <- reticulate::import("voi")
        set.seed(1)
        inputs <- data.frame(p = rbeta(500, 4, 6), arm = factor(sample(c("x", "y"), 500, TRUE)))
        rownames(inputs) <- paste0("r", 1:500)
        nb <- data.frame(old = 0, new = inputs$p - 0.4 + 0.2 * (inputs$arm == "x") - 0.1, row.names = rownames(inputs))
        seed <- .Random.seed
        stopifnot(all.equal(voi$evpi(nb)$to_dict()$estimate, mean(pmax(nb$new, 0)) - max(mean(nb$new), 0)))
        stopifnot(voi$evppi(nb, inputs, "arm", method = voi$SparseGrid(repeats = 20), rng = 3)$to_dict()$lower > 0)
        stopifnot(voi$evsi(nb, inputs = inputs, study = voi$studies$Binomial("p"), n = 20)$to_dict()$n == 20)
        gam <- voi$evppi(nb, inputs, c("p", "arm"), method = "gam")$to_dict()
        stopifnot(all.equal(gam$estimate, voi$evpi(nb)$to_dict()$estimate, tolerance = 1e-4))
        stopifnot(identical(seed, .Random.seed))
        cat(gam$settings$route)
    """)
    assert run(["Rscript", "script.R"], tmp_path, r_environment) == "Rscript (R is the host)"


def test_workers_started_from_r_are_the_same_python_and_do_not_outlive_the_call(voipy, r_environment, tmp_path):
    (tmp_path / "script.R").write_text("""
        library(voipy)
        inputs <- data.frame(a = rnorm(500), b = rnorm(500))
        nb <- cbind(old = 0, new = inputs$a + inputs$b)
        stopifnot(identical(evppi(nb, inputs, n_jobs = 2), evppi(nb, inputs)))
        stopifnot(length(reticulate::import("multiprocessing")$active_children()) == 0)
        system2(setup_voi(), c("-c", shQuote("import sys; print(sys.version)")))
    """)
    assert run(["Rscript", "script.R"], tmp_path, r_environment).strip() == sys.version


def test_an_evsi_stored_in_format_1_still_opens():
    text = (
        '{"format": 1, "frame": {"measure": ["EVSI"], "pars": ["p"], "n": [10.0], "wtp": [NaN], "method": ["guided"], '
        '"estimate": [5.0], "se": [1.0], "lower": [3.04], "upper": '
        '[6.96]}, "diagnostics": [], "settings": {"rows": 99}, '
        '"parts": [["p", 10, 20, [5.0], [1.0], [0.0], [[0.6, -0.8]]]], "ceiling": null}'
    )
    design = voi.enbs(stored.load(text), population=10, horizon=1, fixed_cost=4, cost_per_participant=1).to_frame()
    assert [design["enbs"][0], design["se"][0]] == pytest.approx([26, 10])


def test_the_r_code_passes_lintr(needs, r_environment):
    needs("lintr")
    script = 'found <- lintr::lint_dir("r_bridge"); print(found); quit(status = length(found) > 0)'
    assert run(["Rscript", "-e", script], ROOT, r_environment).strip() in ("", "ℹ No lints found.")


def test_voipy_says_how_to_mend_another_version(voipy, r_environment, tmp_path):
    (tmp_path / "script.R").write_text("""
        reticulate::py_run_string("import voi._voipy as bridge; bridge.PROTOCOL = 0")
        cat(tryCatch(voipy::setup_voi(), error = conditionMessage))
    """)
    assert "has another version. Restart R" in run(["Rscript", "script.R"], tmp_path, r_environment)
