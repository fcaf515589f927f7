"""R's files, as real R writes them."""

import os
import subprocess

import numpy as np
import pandas as pd
import pytest
from test_layouts import WIDE, M, assert_offered, assert_read

import voi
from voi._io.draws import selecting
from voi._io.formats import rstream
from voi._io.formats.files import File

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SCRIPT = """
d <- read.csv("d.csv"); n <- nrow(d); keep <- function(name, x, ...) saveRDS(x, paste0(name, ".rds"), ...)
kinds <- data.frame(down = 4:1, real = as.numeric(3:6), text = as.character(c(0.5, 2, 3, 4)),
                    sorted = sort(c(4, 2, 9, 1)),
                    flag = c(TRUE, FALSE, TRUE, TRUE), level = factor(c("b", "a \\"é\\"?", "b", "b")),
                    latin = iconv(c("é", "é", "a", "a"), "UTF-8", "latin1"), vast = c(1e300, -1 / 3, 2^-1060, 0))
keep("binary", kinds); keep("ascii", kinds, ascii = TRUE); keep("hex", kinds, ascii = NA)
keep("two", kinds, version = 2)
writeBin(serialize(kinds, NULL, xdr = FALSE), "native.rds")

wrapped <- d; wrapped$cost_old <- matrix(d$cost_old); wrapped$qaly_new <- as.list(d$qaly_new); keep("wrapped", wrapped)
wrapped$qaly_new[7] <- list(NULL); keep("failed", wrapped)
keep("sapply", t(sapply(1:n, function(i) as.list(d[i, ]))))
x <- array(unlist(d[1:4]), c(n, 2, 2, 2), list(NULL, arm = c("old", "new"), c("cost", "qaly"), Age = c("50", "65")))
x[, , 2, 1] <- 1.3 * x[, , 2, 1]; keep("array", x)
costs <- x[, , 1, ]; qalys <- x[, , 2, ]; save(costs, qalys, file = "arrays.rda"); rm(x, costs, qalys, wrapped)
local({ costs <- unname(t(d[1:2])); qalys <- unname(t(d[3:4])); save(costs, qalys, file = "rows.rda") })
keep("bare", array(1:24 / 7, c(6, 2, 2))); keep("named_rows", matrix(1:600 / 7, 2, dimnames = list(c("a", "b"), NULL)))
keep("square", matrix(sqrt(1:7500), 30))
p_extra <- rev(d$rr); save(d, p_extra, file = "vector.rda"); rm(p_extra)

model <- compiler::cmpfun(function(p, ...) {
  for (k in 1:3) p <- switch(k, p + 1, sapply(p, function(q) q * k), `[`)
  p
})
Account <- setRefClass("Account", fields = list(x = "numeric"), methods = list(add = function() x <<- x + 1))
account <- Account$new(x = 1); account$add(); loop <- new.env(); loop$self <- loop
setClass("Tagged", representation(v = "numeric")); tagged <- new("Tagged", v = 1)
deep <- Reduce(function(a, b) call("+", a, b), 1:3000); nested <- Reduce(function(a, b) list(a), 1:1500, list())
odd <- list(sum, `if`, 1i, as.raw(1:3), quote(a), expression(b), methods:::.newExternalptr(),
            asNamespace("stats"), 1:1e12)
delayedAssign("trap", file.create("ran")); for (k in 1:700) assign(paste0("value", k), k)
save(list = ls(), file = "image.rda", eval.promises = FALSE)
save(model, account, odd, d, file = "text.rda", ascii = TRUE)
"""


@pytest.fixture(scope="module")
def folder(needs, tmp_path_factory):
    needs("base")
    folder = tmp_path_factory.mktemp("r")
    WIDE.join(M.inputs).to_csv(folder / "d.csv", index=False)
    (folder / "make.R").write_text(SCRIPT, "utf-8")
    subprocess.run(["Rscript", "make.R"], cwd=folder, check=True, env=os.environ | {"LC_ALL": "C.UTF-8"})
    return folder


@pytest.mark.parametrize("name", ["binary", "ascii", "hex", "two", "native"])
def test_every_kind_of_column_in_every_form(folder, name):
    found = voi.read_table(folder / f"{name}.rds")
    assert found.pop("vast").tolist() == pytest.approx([1e300, -1 / 3, 2.0**-1060, 0], rel=1e-15)
    assert found.to_dict("list") == {
        "down": [4, 3, 2, 1],
        "real": [3, 4, 5, 6],
        "text": [0.5, 2, 3, 4],
        "sorted": [1, 2, 4, 9],
        "flag": [True, False, True, True],
        "level": ["b", 'a "é"?', "b", "b"],
        "latin": ["é", "é", "a", "a"],
    }


@pytest.mark.parametrize("name", ["wrapped.rds", "sapply.rds", "image.rda", "text.rda"])
def test_the_psa_is_found_among_whatever_else(folder, name):
    record = assert_read(folder / name, inputs=M.inputs).record
    assert name != "image.rda" or {"model", "account", "trap", "value700", "kinds"} <= set(record["name"])
    assert not (folder / "ran").exists()


def test_what_may_have_been_lost_is_said(folder):
    with pytest.raises(voi.InputError, match="row 7, column 'qaly_new'"):
        voi.read_psa(folder / "failed.rds")
    with pytest.warns(UserWarning, match="a row for each draw: 'p_extra'"):
        assert_read(folder / "vector.rda")


@pytest.mark.parametrize("name", ["array.rds", "arrays.rda"])
def test_where_chooses_along_an_arrays_dimension(folder, name):
    assert_offered(folder / name, match='where={"Age": "50"}')
    assert list(assert_read(folder / name, inputs=[], where={"age": 65}).costs) == ["old", "new"]
    with pytest.raises(voi.InputError, match="Unknown value of 'Age'"):
        voi.read_psa(folder / name, where={"Age": 90})


def test_naming_some_outputs_does_not_make_inputs_of_the_others(folder):
    assert_read(folder / "array.rds", inputs=[], costs="* cost 65", effects="* qaly 65")


def test_a_damaged_file_is_an_input_error(folder, tmp_path):
    data, rng = (folder / "native.rds").read_bytes(), np.random.default_rng(0)
    assert rstream.is_r(data)
    for _ in range(300):
        spoilt = np.frombuffer(data, np.uint8).copy()
        spoilt[rng.integers(8, len(data), 2)] = rng.integers(256, size=2)
        (tmp_path / "m.rds").write_bytes(spoilt[: rng.integers(8, 2 * len(data))].tobytes())
        try:
            assert isinstance(voi.read_table(tmp_path / "m.rds"), pd.DataFrame)
        except voi.InputError as error:
            assert "m.rds" in str(error)


def test_matrices_with_a_column_for_each_draw(folder):
    assert_read(folder / "rows.rda")


def test_the_columns_of_arrays_without_all_their_names(folder):
    assert list(voi.read_table(folder / "bare.rds")) == ["1 1", "1 2", "2 1", "2 2"]
    table = File(folder / "bare.rds").tables("bare")[0]
    assert list(selecting.select(table, {"dimension 2": 2}).frame) == ["1", "2"]
    assert list(voi.read_table(folder / "named_rows.rds")) == ["a", "b"]
    assert voi.read_table(folder / "square.rds").shape == (30, 250)  # not so wide that its columns must be draws
