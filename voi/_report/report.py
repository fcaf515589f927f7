"""The report on a PSA: its arguments, and what follows its chapters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from voi._core.errors import doubt
from voi._core.output import check_target
from voi._core.progress import announce, shows_progress
from voi._core.types import FilePath, Groups, Numbers, People, Seed
from voi._data.psa import Draws, as_psa, provenance_of, with_provenance
from voi._drawing import methods_text
from voi._drawing.write import write
from voi._estimators.base import Method
from voi._report import appendix
from voi._report.another_run import checked_description, description_of, doubts_about, other_size
from voi._report.chapters import write_chapters
from voi._report.first_page import open_with_the_first_page
from voi._report.glossary import define_terms
from voi._report.labels import Labels
from voi._report.price_argument import check_what_needs_a_study, design_and_price
from voi._results.result import Result
from voi._trial.result import ENBS


@shows_progress
def report(
    psa: Draws,
    path: FilePath,
    *,
    wtp: Numbers | None = None,
    currency: str = "",
    title: str = "Value of information",
    marking: str = "",
    pars: Groups | None = None,
    groups: Groups | None = None,
    labels: Labels | None = None,
    unit: str | None = None,
    health: bool = False,
    population: People | None = None,
    horizon: float | None = None,
    discount: float | None = None,
    design: ENBS | Result | None = None,
    price: Mapping[str, Any] | None = None,
    current: str | Mapping[str, Any] | None = None,
    set_up_for: Mapping[str, Any] | None = None,
    gam: bool = True,
    method: str | Method = "guided",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Path:
    """Write a report as HTML, Word or Excel, by the ending of `path`. The file is written whole or not at all.

    Parameters
    ----------
    psa : table or PSA
        As `outputs` in `evpi`.
    path : path
        Ending in .html, .docx or .xlsx.
    wtp : float or list, optional
        Up to four thresholds, to stand side by side. For net benefits, the one that was used.
    currency : str
        A sign or a code, such as "£" or "EUR".
    title : str
        The heading.
    marking : str
        Words for the top of every page, such as "Confidential".
    pars : str, list or dict, optional
        A name; a list of names, learned together; several groups, as a list of lists or a dict of label to names; or
        None for each input in turn.
    groups : dict, optional
        Groups of inputs, by label, to be valued as well.
    labels : dict or path, optional
        What to call inputs and options; or a file with the columns name, label and, if wanted, group.
    unit : str, optional
        The unit of effect, such as "QALY", if the PSA does not say.
    health : bool
        Whether to give values as net health benefit. A study's costs and net benefit stay in money.
    population, horizon, discount : optional
        As in `population_value`, to give values for everyone affected. Each is by default that of the `design`;
        without one, the discount rate is 0.035.
    design : ENBS or Result, optional
        From `best_design`, `enbs` or `evsi`, for a section on that study. One from `access` brings its `price` too.
    price : dict, optional
        The `option`, `spend` and any `cuts` of `price_cuts`, for a section on them. With a `design` from `best_design`
        there are the committee's four choices too, and it takes the `interim_cut`, `irrecoverable` and `reversible`
        of `access`.
    current : dict or str, optional
        Current use, as in `value_of_implementation`, for a section that sets that value beside the EVPI.
    set_up_for : dict, optional
        Describes the PSA that was confirmed in the app, which writes it into its scripts. If this PSA is another run,
        the report warns of what differs; if it is the same, of what the app warned of.
    gam : bool
        Whether to set mgcv's estimates beside those for the leading inputs, where R is present.
    method : str or method object
        A name, or an object such as `voi.Guided(adjust=False)`.
    rng : int or Generator
        The same seed gives the same numbers, whatever the number of workers.
    n_jobs : int, optional
        Worker processes; -1 for one on each core.
    progress : bool, optional
        Whether to show progress. By default it appears for long work on a terminal.

    Returns
    -------
    Path

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(500)
    >>> voi.report(psa, "report.docx", wtp=20_000, currency="£", gam=False).name
    'report.docx'
    """
    defaults = report.__kwdefaults__ or {}
    arguments = {name: value for name, value in locals().items() if name in defaults}
    psa = as_psa(psa)
    sources = [*provenance_of(psa).files, *([] if isinstance(labels, Mapping | None) else [Path(str(labels))])]
    target = check_target(path, sources)
    if set_up_for is not None:
        new = [text for text in doubts_about(psa, set_up_for) if text not in provenance_of(psa).doubts]
        notes = other_size(checked_description(set_up_for), description_of(psa))
        psa = with_provenance(psa, provenance_of(psa).saying(notes, map(doubt, new)))
    design, price = design_and_price(psa, design, price)
    check_what_needs_a_study(design, price)
    arguments |= {"design": design, "price": price}
    draft = write_chapters(psa, arguments)
    draft.document.heading("Methods")
    methods_text.describe(draft.document, [(one.to_frame(), one._settings) for one in draft.results], details=False)
    appendix.adjustment_and_links(draft, "Appendix: adjustment, and linked inputs")
    define_terms(draft.document)
    repeated = [name for name in arguments if name not in ("design", "set_up_for", "n_jobs", "progress")]
    given = {name: arguments[name] for name in repeated if repr(arguments[name]) != repr(defaults[name])}
    appendix.reproduction(draft, psa, target, given, design)
    appendix.checklist(draft, bool(draft.to_rank), design)
    methods_text.cite(draft.document)
    open_with_the_first_page(draft)
    announce("Drawing")
    return write(draft.document, path, sources)
