"""The report on a PSA, and the page for a comparison."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voi._analysis import cea
from voi._analysis.compare import gaps
from voi._analysis.measures import evpi, evppi
from voi._analysis.population import people
from voi._analysis.steps import groups_of
from voi._core.errors import InputError, number, seed_of
from voi._core.output import check_target, write_whole
from voi._core.sweep import r_is_missing
from voi._data.psa import PSA, as_psa
from voi._drawing import cea_plots, methods_text
from voi._drawing.page import Page
from voi._drawing.value_plots import MOST_BARS
from voi._estimators.base import Method
from voi._results.enbs import ENBS
from voi._results.result import Result

LEADING = 5  # inputs that are followed across thresholds and checked against mgcv
MOST_GAM_ROWS = 200_000
COLUMNS = ["estimate", "se", "lower", "upper"]


@dataclass
class _Report:
    """Each method adds a section to the page, and its share of the opening finding."""

    psa: PSA
    wtp: float | None
    currency: str
    page: Page
    finding: list[str] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)

    def money(self, value: float, text: str | None = None) -> str:
        size = abs(value)
        text = text or (f"{size:,.0f}" if size >= 100 else f"{size:.2f}" if size >= 1 else f"{size:.3g}")
        text = f"{text} {self.currency}" if self.currency.isalpha() else self.currency + text
        return f"-{text}" if value < 0 else text

    def interval(self, row: pd.Series) -> str:
        estimate, lower, upper = map(self.money, row[["estimate", "lower", "upper"]])
        return f"{estimate} per person (95% interval {lower} to {upper})"

    @property
    def at(self) -> dict[str, Any]:
        return {"wtp": None if self.psa.costs is None else self.wtp}

    @property
    def across(self) -> dict[str, Any]:
        return {"wtp": np.linspace(0, 2.5 * (self.wtp or 20_000), 51)}

    def decision(self) -> None:
        table = cea.acceptability(self.psa, **self.at)
        best = table[table["frontier"]].iloc[0]
        where = (
            "On current evidence"
            if self.wtp is None
            else f"At {self.money(self.wtp, f'{self.wtp:,.10g}')} per unit of effect"
        )
        self.finding.append(
            f"{where}, the option with the highest expected net benefit is “{best['option']}”. It is the best option "
            f"in {best['probability']:.1%} of the {len(self.psa._table):,} simulations."
        )
        self.page.heading("The decision on current evidence")
        self.page.table(
            table.drop(columns="frontier"),
            "Mean net benefit, and the expected loss against perfect information, per person.",
        )
        if self.psa.costs is None:
            return
        self.page.table(
            cea.incremental(self.psa),
            "Incremental analysis. Each ICER is against the previous option on the frontier.",
        )
        curves = cea.acceptability(self.psa, **self.across)
        figures = [
            (
                partial(cea_plots.plane, *cea.costs_and_effects(self.psa), **self.at),
                "Cost-effectiveness plane: up to 5,000 simulations, with their means.",
            ),
            (
                partial(cea_plots.acceptability, curves),
                "Acceptability curves. Circles mark the option that is best on average.",
            ),
            (partial(cea_plots.expected_loss, curves), "Expected loss of each option. The lowest is the EVPI."),
        ]
        for plot, caption in figures:
            self.page.figure(partial(plot, currency=self.currency), caption)

    def perfect(self, reach: float | None, scope: str) -> None:
        result = evpi(self.psa, **self.at)
        self.results.append(result)
        total = "" if reach is None else f", or {self.money(float(result) * reach)} for {scope}"
        sentence = f"Removing all uncertainty would be worth {self.interval(result.to_frame().iloc[0])}{total}."
        self.finding.append(f"{sentence} No research on this decision can be worth more.")
        self.page.heading("The value of perfect information (EVPI)")
        self.page.text(sentence)
        if self.psa.costs is not None:
            curve = evpi(self.psa, **self.across)
            self.page.figure(
                partial(curve.plot, currency=self.currency), "EVPI against the threshold, with its 95% interval."
            )
        self.page.points(result.diagnostics)

    def inputs(self, pars: Any, options: dict[str, Any], gam: bool) -> None:
        self.page.heading("Which inputs matter (EVPPI)")
        if self.psa.inputs is None and pars is None:
            self.page.text("The PSA came without the model's inputs, so they could not be ranked.")
            return
        result = evppi(self.psa, pars=pars, **self.at, **options)
        self.results.append(result)
        ranked = result.to_frame().sort_values("estimate", ascending=False, kind="stable", ignore_index=True)
        clear = ranked[ranked["lower"] > 0]
        if clear.empty:
            self.finding.append("No input or group that was tried has a value that can be told from zero.")
        else:
            then = " and ".join(f"“{row.pars}” ({self.money(row.estimate)})" for row in clear[1:3].itertuples())
            self.finding.append(
                f"The most valuable to learn is “{clear['pars'].iloc[0]}”, worth "
                f"{self.interval(clear.iloc[0])}{then and ', then ' + then}."
            )
        caption = "The value of learning each exactly while the others stay uncertain. These values do not add up."
        self.page.figure(partial(result.plot, currency=self.currency), caption, 1 + 0.26 * min(len(ranked), MOST_BARS))
        self.page.table(ranked[["pars", *COLUMNS]], "EVPPI per person.")
        self.page.points(result.diagnostics)
        groups = dict(groups_of(pars, list(pd.DataFrame(self.psa.inputs).columns)))
        top = ranked.drop_duplicates("pars", ignore_index=True)[:LEADING]
        leading = {label: groups[label] for label in top["pars"]}
        if self.psa.costs is not None:
            curves = evppi(self.psa, pars=leading, **self.across, **options)
            self.page.figure(
                partial(curves.plot, currency=self.currency), "EVPPI of the leading inputs against the threshold.", 4.1
            )
        if gam and ranked["method"][0] != "gam":
            self._against_mgcv(top, leading, options | {"method": "gam"})

    def _against_mgcv(self, ours: pd.DataFrame, leading: dict[str, list[str]], options: dict[str, Any]) -> None:
        self.page.heading("Comparison with mgcv")
        if len(self.psa._table) > MOST_GAM_ROWS:
            self.page.text(
                f"Not run, as it is slow beyond {MOST_GAM_ROWS:,} rows. Use voi compare for the inputs that matter."
            )
            return
        try:
            result = evppi(self.psa, pars=leading, **self.at, **options)
        except (InputError, RuntimeError) as error:
            if not (isinstance(error, InputError) or r_is_missing(error)):
                raise
            self.page.text(f"Not run. {error}")
            return
        self.results.append(result)
        theirs = result.to_frame()
        apart = ", ".join(f"“{name}”" for name in ours["pars"][gaps(ours, theirs) != 0])
        self.page.text(
            f"The two methods differ by more than Monte Carlo error for {apart}. Use voi compare "
            "to see what that suggests."
            if apart
            else "The GAM method of Strong et al. agrees, within Monte Carlo error, for the leading inputs."
        )
        table = ours[["pars", "estimate"]].assign(
            gam=theirs["estimate"], difference=ours["estimate"] - theirs["estimate"]
        )
        self.page.table(
            table.assign(se=np.fmax(ours["se"], theirs["se"])),
            "EVPPI per person by both methods, with the larger standard error.",
        )
        self.page.points(result.diagnostics)

    def study(self, design: ENBS | Result) -> None:
        value = design.evsi if isinstance(design, ENBS) else design
        self.results.append(value)
        self.page.heading("The value of a study (EVSI), and its size")
        self.page.figure(
            partial(value.plot, currency=self.currency),
            f"EVSI for the study of {value.to_frame()['pars'][0] or 'the analyst’s design'}.",
        )
        if isinstance(design, ENBS):
            given = design.settings
            fixed, each = (
                " to ".join(self.money(end, f"{end:,.10g}") for end in given[key])
                for key in ("fixed_cost", "cost_per_participant")
            )
            delay = " to ".join(
                f"{years:g}" for years in dict.fromkeys([np.min(given["delay"]), np.max(given["delay"])])
            )
            other = bool((design.best()["wtp"].dropna() != self.wtp).any())
            verdict = design._words(self.money, ["wtp"] * other)
            self.finding.append(f"A study was sized too. {verdict}")
            self.page.text(
                f"{verdict} This is for {given['population']:,.10g} people a year until year {given['horizon']:g}, "
                f"with results after {delay} years, {given['uptake']:.0%} uptake and {given['discounting']} "
                f"discounting at {100 * given['discount']:g}%. The study costs {fixed}, and {each} for each "
                "participant."
            )
            self.page.figure(
                partial(design.plot, currency=self.currency), "Population EVSI less the cost of the study."
            )
            self.page.table(
                design.to_frame().drop(columns=["wtp"] * (not other) + ["population_evsi", "se"]),
                "Intervals cover Monte Carlo error and any range in the costs.",
            )
        else:
            self.page.table(value.to_frame()[["n", "wtp", *COLUMNS]], "EVSI per person.")
        self.page.points(value.diagnostics)


def report(
    psa: Any,
    path: Any,
    *,
    wtp: float | None = None,
    currency: str = "",
    title: str = "Value of information",
    pars: Any = None,
    population: float | None = None,
    horizon: float | None = None,
    discount: float = 0.035,
    design: ENBS | Result | None = None,
    gam: bool = True,
    method: str | Method = "guided",
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Path:
    """Write one HTML page that needs no other file.

    wtp: one threshold. For net benefits it only says, in the text, which was used.
    currency: a sign or a code, such as "£" or "EUR".
    population, horizon, discount: as in `population_value`, to state the EVPI for everyone affected.
    design: a result of `enbs` or `evsi`, for a section on that study.
    gam: whether to set mgcv's estimates beside those for the leading inputs, where R is present.

    The other arguments are as in `evppi`.
    """
    psa = as_psa(psa)
    check_target(path, psa._sources)
    if psa.costs is not None and wtp is None:
        raise InputError(
            "A report on costs and effects needs one willingness-to-pay threshold. Give wtp, such as wtp=20000."
        )
    if (population is None) != (horizon is None):
        raise InputError("Give both population and horizon, or neither.")
    if not isinstance(design, ENBS | None) and not (
        isinstance(design, Result)
        and design.to_frame()["measure"][0] == "EVSI"
        and "seed" in design.settings
        and "evaluations" not in design.settings
    ):
        raise InputError("design must be a result of voi.enbs or voi.evsi.")
    reach = None if population is None else people(population, horizon, discount, 0, 1, "annual")
    scope = (
        ""
        if reach is None
        else f"{population:,.10g} people a year over {horizon:g} years, discounted at {100 * discount:g}%"
    )
    made = _Report(psa, None if wtp is None else number(wtp, "wtp", 0), str(currency), Page(str(title)))
    made.decision()
    made.perfect(reach, scope)
    made.inputs(pars, {"method": method, "rng": seed_of(rng), "n_jobs": n_jobs, "progress": progress}, gam)
    if design is not None:
        made.study(design)
    made.page.heading("Methods")
    methods_text.describe(made.page, [(result.to_frame(), result.settings) for result in made.results])
    if psa.notes:
        made.page.heading("How the data were read")
        made.page.points(psa.notes)
    opening = Page(made.page.title)
    opening.text(" ".join(made.finding), lead=True)
    opening.blocks += made.page.blocks
    return write_whole(path, opening.html(), psa._sources)
