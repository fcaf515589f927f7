"""A seeded generator of PSAs in the layouts that analysts use. Each knows its own EVPI and inputs."""

from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd

WTP = 30_000
LABELS = [["SoC", "New"], ["A", "B", "C"], ["Usual care", "Total hip", "Drug 2"], ["arm1", "arm2", "arm3", "arm4"]]
STYLES = [
    ("Cost {}", "QALYs {}"),
    ("{}_cost", "{}_qaly"),
    ("Costs ({})", "Effect ({})"),
    ("tot.cost.{}", "tot.qaly.{}"),
]


def evpi(costs, effects):
    benefit = WTP * np.asarray(effects) - np.asarray(costs)
    return benefit.max(axis=1).mean() - benefit.mean(axis=0).max()


@dataclass
class Model:
    rng: np.random.Generator
    inputs: pd.DataFrame
    costs: pd.DataFrame
    effects: pd.DataFrame

    @classmethod
    def draw(cls, seed, options=None):
        rng = np.random.default_rng(seed)
        rows, options = int(rng.choice([120, 250, 400])), options or LABELS[rng.integers(len(LABELS))]
        x = pd.DataFrame({"p_relapse": rng.beta(8, 20, rows), "cost_scan": rng.gamma(16, 20, rows)})
        x["u_remission"], x["rr"] = rng.beta(30, 8, rows), rng.lognormal(-0.3, 0.2, rows)
        z = (x - x.mean()) / x.std()
        costs, effects = {}, {}
        for k, option in enumerate(options):
            costs[option] = 9000 + 2400 * k + z @ rng.normal(0, 500, 4) + 60 * z["rr"] ** 2 * k
            effects[option] = 6 + 0.08 * k + z @ rng.normal(0, 0.08, 4) + 0.01 * z["rr"] * z["p_relapse"] * k
        return cls(rng, x, pd.DataFrame(costs), pd.DataFrame(effects))

    @property
    def evpi(self):
        return evpi(self.costs, self.effects)

    def chance(self, p=0.5):
        return self.rng.random() < p

    def wide(self):
        """Outputs and inputs, with some of the columns that a model works out from them."""
        cost, effect = STYLES[self.rng.integers(len(STYLES))]
        parts = [self.costs.rename(columns=cost.format), self.effects.rename(columns=effect.format), self.inputs]
        dc, de = (table.iloc[:, 1] - table.iloc[:, 0] for table in (self.costs, self.effects))
        benefit = 20_000 * self.effects - self.costs
        extras = [
            pd.DataFrame({"gap one": dc, "gap two": de}),
            pd.DataFrame({"Incremental cost": dc, "Incremental QALYs": de}),
            (dc / de).rename("quotient"),
            (de - dc / 20_000).rename("surplus"),
            benefit.add_prefix("worth ").assign(top=benefit.max(axis=1)),
            (20_000 * de > dc).astype(int).rename("adopt"),
            (1.3 * self.effects + self.inputs[["rr"]].to_numpy()).add_prefix("LY "),
            (self.costs / 900 + self.inputs[["rr"]].to_numpy()).add_prefix("admissions "),
        ]
        parts = [parts[k] for k in self.rng.permutation(3)] + [extra for extra in extras if self.chance(0.4)]
        return pd.concat(parts, axis=1)

    def long(self, draw="sim", option="strategy"):
        number = np.arange(1, len(self.costs) + 1)
        parts = [
            self.inputs.assign(**{draw: number, option: o}, cost=self.costs[o], qaly=self.effects[o])
            for o in self.costs
        ]
        table = pd.concat(parts, ignore_index=True)
        return table.sort_values(draw, kind="stable", ignore_index=True) if self.chance() else table

    def sheet(self):
        """The cells of a worksheet, by place: the draws, and some of what surrounds them in a real model."""
        cells, top, left = {}, int(self.rng.integers(4)), int(self.rng.integers(3))

        def put(row, column, rows):
            cells.update(
                {(row + r, column + c): v for r, own in enumerate(rows) for c, v in enumerate(own) if v is not None}
            )

        if self.chance():
            put(top, left, [["Parameter", "Live", "Mean"], *([f"p{k}", *self.rng.random(2)] for k in range(14))])
            top += 17
        if self.chance():
            table = pd.concat([self.inputs, *(t[[o]] for o in self.costs for t in (self.costs, self.effects))], axis=1)
            groups = ["Parameters", None, None, None, *(name for option in self.costs for name in (option, None))]
            heads = [["Simulation results"], groups, [*self.inputs, *["Cost", "QALYs"] * self.costs.shape[1]]]
        else:
            table = self.wide()
            heads = [list(table)]
        put(top, left + 1, heads)
        counted, body = self.chance(0.7), top + len(heads)
        if self.chance():  # the live row, which a macro copies down
            put(body, left + 1, [list(1.02 * table.median())])
            put(body, left, [[None if counted else "Deterministic"]])
            body += 1 + self.chance()
        if counted:
            put(top + len(heads) - 1, left, [["Trial"]])
            put(body, left, [[k + 1] for k in range(len(table))])
        put(body, left + 1, table.to_numpy().tolist())
        if self.chance():
            put(
                body + len(table) + self.chance(),
                left,
                [["Mean", *table.mean()], [0.975, *table.quantile(0.975)]][:: self.rng.choice([1, -1])],
            )
        if self.chance():
            curve = [[1000 * k, 1 - 0.97**k] for k in range(int(self.rng.integers(15, 90)))]
            put(body - 1, left + table.shape[1] + 1 + self.chance(0.8), [["WTP", "Chance"], *curve])
        return cells


def save_book(path, **sheets):
    """Each sheet is a DataFrame, a list of rows, or cells by place."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        if isinstance(cells, pd.DataFrame):
            cells = [list(cells), *cells.to_numpy().tolist()]
        if isinstance(cells, list):
            cells = {(r, c): value for r, row in enumerate(cells) for c, value in enumerate(row)}
        for (row, column), value in cells.items():
            sheet.cell(row + 1, column + 1, value)
    book.save(path)
    return path
