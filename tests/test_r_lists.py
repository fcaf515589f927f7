"""Which of R's lists become tables, and what each object is called."""

import numpy as np
import pandas as pd
import pytest

from voi._data.record import Reason
from voi._io.formats.robjects import contents

TABLE = pd.DataFrame({"a": [1.0, 2.0]})


def found(**objects):
    return dict(contents(objects))


@pytest.mark.parametrize("failed, is_table", [(1, True), (2, False)])
def test_a_list_of_runs_is_a_table_if_over_nine_in_ten_are_alike(failed, is_table):
    runs = [{"cost": np.array([k, 2.0 * k])} for k in range(20 - failed)] + [{}] * failed
    table = found(runs=runs).get("runs")
    assert list(table) == ["cost 1", "cost 2"] if is_table else table is None


def test_heemods_sampled_parameters_are_kept():
    own = [".index", ".strategy_names", ".cost", ".effect"]
    psa = {"psa": pd.DataFrame(1, [0], [*own, "rr", "cost_drug"]), "resamp_par": np.array(["rr"])}
    assert list(found(x=psa)["x"]) == [*own, "rr"]


def test_objects_are_named_as_r_reaches_them():
    vectors = {"u": np.arange(10), "v": np.arange(10)}
    objects = found(x={"long": [None] * 201, "psa": {"c": TABLE, "e": TABLE}, "drawn": vectors})
    assert list(objects) == ["x$long", "x$psa", "x$psa$c", "x$psa$e", "x$drawn"]
    assert objects["x$long"].reason is Reason.TOO_DEEP
