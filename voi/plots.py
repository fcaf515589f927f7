"""Plots. Each takes an optional matplotlib Axes and returns it. Results also have a `plot` method of their own."""

from typing import TYPE_CHECKING, Any

from voi._analysis import cea
from voi._analysis.analysis import Analysis
from voi._analysis.convergence import on_fewer_rows
from voi._analysis.noise import doubt_any_noise
from voi._analysis.price import Priced, checked_cuts, risk_table
from voi._analysis.probabilities import by_probability
from voi._core.errors import InputError, doubt
from voi._core.messages import Arg, Phrase, advice, say
from voi._core.rounding import plural
from voi._core.types import Numbers, Seed, Table
from voi._data.psa import PSA, Draws, as_psa
from voi._data.terms import spends_in_force
from voi._drawing import appraisal_plots, cea_plots, value_plots
from voi._estimators.base import Method
from voi._estimators.catalogue import resolve
from voi._results.fitted import fitted_rows
from voi._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["acceptability", "convergence", "expected_loss", "fit", "levels", "plane", "residuals", "risk", "scenarios"]


def _in(analysis: Analysis, currency: str) -> str:
    """What the values are in, for an axis."""
    return plural(analysis.scale.health) if analysis.scale.health else currency


def plane(
    outputs: Draws,
    *,
    wtp: float | None = None,
    reference: str | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """The cost-effectiveness plane: up to 5,000 draws, and their mean.

    Parameters
    ----------
    outputs : PSA
        With costs and effects.
    wtp : float, optional
        A threshold to draw as a line.
    reference : str, optional
        The option at the origin; by default the first.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.plots.plane(psa, currency="£").get_ylabel()
    'Extra cost (£)'
    """
    psa = as_psa(outputs)
    costs, effects = cea.costs_and_effects(psa)
    unit = getattr(outputs, "unit", None)
    return cea_plots.plane(
        costs, effects, psa.weights, wtp=wtp, reference=reference, currency=currency, unit=unit, ax=ax
    )


def acceptability(
    outputs: Draws, *, wtp: Numbers | None = None, currency: str = "", ax: "Axes | None" = None
) -> "Axes":
    """The chance that each option is best, against the threshold, with the frontier.

    Parameters
    ----------
    outputs : PSA
        With costs and effects.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.plots.acceptability(psa, wtp=range(0, 50_000, 5000)).get_ylabel()
    'Probability of being best'
    """
    unit = getattr(outputs, "unit", None)
    return cea_plots.acceptability(cea.acceptability(outputs, wtp=wtp), currency=currency, unit=unit, ax=ax)


def expected_loss(
    outputs: Draws, *, wtp: Numbers | None = None, currency: str = "", ax: "Axes | None" = None
) -> "Axes":
    """What each option loses against perfect information. The least loss is the EVPI.

    Parameters
    ----------
    outputs : PSA
        With costs and effects.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.plots.expected_loss(psa, wtp=[0, 20_000], currency="£").get_ylabel()
    'Expected loss per person (£)'
    """
    unit = getattr(outputs, "unit", None)
    return cea_plots.expected_loss(cea.acceptability(outputs, wtp=wtp), currency=currency, unit=unit, ax=ax)


def risk(
    outputs: Draws,
    *,
    wtp: float | None = None,
    option: str | None = None,
    spend: Any = None,
    cuts: Numbers | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """The payer's risk chart: for each option, the expected loss from adopting it now, stacked on the EVPI.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    wtp : float, optional
        For costs and effects: the willingness to pay per unit of effect.
    option, spend, cuts : optional
        As in `price_cuts`, for a cluster of bars at each cut.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.plots.risk(psa, wtp=20_000, option="Group classes", spend="cost_group", cuts=[0, 0.2]).get_xlabel()
    'Cut in the price'
    """
    analysis = Analysis.of(psa := as_psa(outputs), wtp, resolve("guided"), fewest_rows=2)
    if len(analysis.given.wtp) > 1:
        raise InputError("This plot is for one threshold." + advice(" Give one number as {}.", Arg("wtp")))
    currency = _in(analysis, currency)
    if option is None and spend is None and cuts is None:
        doubt_any_noise(analysis)
        return appraisal_plots.risk(risk_table(analysis), currency=currency, ax=ax)
    if option is None or spend is None:
        raise InputError(
            say("Price cuts need both {} and {}. Give both, or leave all three out.", Arg("option"), Arg("spend"))
        )
    priced = Priced(analysis, str(option), spends_in_force(psa, option, spend))
    for text in priced.doubts():
        doubt(text)
    doubt_any_noise(priced.at(checked_cuts(cuts)))
    return appraisal_plots.risk(priced.table(checked_cuts(cuts))[1], currency=currency, ax=ax)


def scenarios(psa: PSA, *, wtp: float | None = None, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """The EVPI and the best option, as each scenario's probability goes from 0 to 1.

    Parameters
    ----------
    psa : PSA
        From `PSA.from_scenarios`.
    wtp : float, optional
        For costs and effects: the willingness to pay per unit of effect.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> models = {"Weibull": {"old": [0, 0], "new": [9, -1]}, "Gompertz": {"old": [0, 0], "new": [-7, 2]}}
    >>> voi.plots.scenarios(voi.PSA.from_scenarios(models, [0.6, 0.4])).get_xlabel()
    'Probability of Weibull'
    """
    table = by_probability(psa, wtp)
    analysis = Analysis.of(psa, wtp, resolve("guided"), fewest_rows=2)
    doubt_any_noise(analysis)
    return appraisal_plots.scenarios(table, psa.probabilities or {}, currency=_in(analysis, currency), ax=ax)


def convergence(
    outputs: Draws,
    summaries: Table,
    *,
    wtp: float | None = None,
    method: str | Method = "guided",
    rng: Seed = 0,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """One estimate from all rows, a random half, a quarter and so on.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    summaries : table
        A study's summaries; or, for an EVPPI, its inputs.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> voi.plots.convergence(psa, psa.inputs["p_fall_home"], wtp=20_000, currency="£").get_ylabel()
    'Estimate per person (£)'
    """
    analysis = Analysis.of(outputs, wtp, resolve(method), rng)
    return value_plots.convergence(on_fewer_rows(analysis, summaries), ax, _in(analysis, currency))


def levels(result: Result, *, currency: str = "", ax: "Axes | None" = None) -> "Axes":
    """What each level adds to one estimate. In the guided method level 0 is the regression, often the only one needed.

    Parameters
    ----------
    result : Result
        One estimate, by "guided", "sparsegrid" or `multilevel_mc`.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000)
    >>> voi.plots.levels(result).get_xlabel()
    'Level'
    """
    frame, terms = result.to_frame(), result._parts[0].estimate.levels
    if len(frame) > 1 or terms is None:
        multilevel = Phrase(python="multilevel_mc", words="multilevel Monte Carlo")
        raise InputError(
            say('Levels exist for one estimate, from summaries or inputs, by "guided", "sparsegrid" or {}.', multilevel)
        )
    return value_plots.levels(frame, terms[:, 0] * result.settings.get("people", 1), ax, result._units or currency)


def fit(
    result: Result,
    *,
    pars: str | None = None,
    n: int | None = None,
    wtp: float | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Each option's net benefit over the first, against its fitted value, for up to 2,000 rows. Nothing is fitted
    again.

    Parameters
    ----------
    result : Result
        From a regression method, such as the default.
    pars, n, wtp : optional
        Which estimate. By default the largest.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Notes
    -----
    If the estimate was adjusted for other inputs, so are the rows shown.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000)
    >>> voi.plots.fit(result, currency="£").get_xlabel()
    'Fitted value (£)'
    """
    return value_plots.fit(fitted_rows(result, pars, n, wtp), False, ax, result._units or currency)


def residuals(
    result: Result,
    *,
    pars: str | None = None,
    n: int | None = None,
    wtp: float | None = None,
    currency: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Residuals against fitted values. Their mean, drawn as a line, should be near zero everywhere.

    Parameters
    ----------
    result : Result
        From a regression method, such as the default.
    pars, n, wtp : optional
        Which estimate. By default the largest.
    currency : str
        A sign or a code, such as "£" or "EUR".
    ax : Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000)
    >>> voi.plots.residuals(result, currency="£").get_ylabel()
    'Residual (£)'
    """
    return value_plots.fit(fitted_rows(result, pars, n, wtp), True, ax, result._units or currency)
