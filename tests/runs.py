"""Runs of one model whose names voi cannot read by itself. The columns of each run stand in another order."""

import numpy as np
import pandas as pd
from layouts import save_book

OPTIONS = ["Usual care", "Newdrug"]
PARTS = {"Pharmacy": "costs", "Hospital": "costs", "Rebate": "-costs", "Benefit": "effects"}


class Run:
    """Each option's headers are the same, and its title stands `gap` blank rows above them."""

    def __init__(self, number, draws=40, gap=4, titles=True):
        rng = np.random.default_rng(number)
        self.inputs = pd.DataFrame({"p": rng.beta(5, 9, draws), "rr": rng.lognormal(0, 0.2, draws)})
        self.parts = {
            option: pd.DataFrame(rng.gamma(20, 1, (draws, 4)) * [30 + 70 * k, 200, 5, 0.3], columns=list(PARTS))
            for k, option in enumerate(OPTIONS)
        }
        tables = [("Parameters", self.inputs), *self.parts.items()]
        if number % 2:
            tables = [(title, table.iloc[:, ::-1]) for title, table in tables[::-1]]
        self.columns = [(title, name) for title, table in tables for name in table]
        above = [title if titles and not k else None for title, table in tables for k in range(table.shape[1])]
        body = pd.concat([table for _, table in tables], axis=1).to_numpy().tolist()
        self.rows = [above, *[[None] * len(above)] * gap, [name for _, name in self.columns], *body]
        self.first = gap + 3

    def save(self, path):
        if path.suffix == ".xlsx":
            return save_book(path, PSA=self.rows)
        pd.DataFrame(self.rows).to_csv(path, header=False, index=False)
        return path

    @property
    def marks(self):
        """The position, role and option of each column."""
        return [
            (k, PARTS.get(name, "inputs"), title if name in PARTS else "")
            for k, (title, name) in enumerate(self.columns)
        ]

    @property
    def costs(self):
        return pd.DataFrame({option: one.Pharmacy + one.Hospital - one.Rebate for option, one in self.parts.items()})

    @property
    def effects(self):
        return pd.DataFrame({option: one.Benefit for option, one in self.parts.items()})

    def assert_is(self, psa, rows=slice(None)):
        for name in ("costs", "effects", "inputs"):
            wanted = getattr(self, name)[rows]
            assert list(getattr(psa, name)) == list(wanted)
            np.testing.assert_allclose(getattr(psa, name), wanted, rtol=1e-9)
