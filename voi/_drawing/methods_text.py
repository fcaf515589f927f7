"""The methods of a document, in sentences that can go into a submission."""

import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from string import Formatter
from typing import Any

import pandas as pd

from voi._core.messages import Phrase, joined, say
from voi._core.version import __version__
from voi._drawing.document import Document
from voi._drawing.references import REFERENCES

NAMES = {
    "guided": "Guided sparse grid",
    "sparsegrid": "Sparse grid",
    "simple": "Simple partition",
    "gam": "GAM",
    "gam-additive": "Additive GAM",
    "spline": "Penalised splines",
    "gp": "Gaussian process",
    "regression": "Analyst's regression",
    "importance": "Importance sampling",
    "moment-matching": "Moment matching",
    "gaussian": "Gaussian approximation",
    "nested": "Nested Monte Carlo",
}


def method_called(name: str) -> Phrase:
    """A printout uses the name in its table, and a document the name in full."""
    return Phrase(python=repr(name), command=repr(name), words=f"“{NAMES.get(name, name)}”")


_WORKS = {  # that the descriptions below cite, by their fields
    "hironaka": "Hironaka and Goda",
    "hironaka_2021": "Hironaka and Goda, 2021",
    "wood": "Wood, 2017",
    "menzies": "Menzies, 2016",
    "heath": "Heath et al., 2018",
    "jalal": "Jalal and Alarid-Escudero, 2018",
}
_REGRESSION = "regression of the net benefits on what is learned {strong}, with "
_METHODS = {
    "guided": "the guided sparse grid",
    "sparsegrid": "the sparse-grid estimator {hironaka}",
    "simple": "a single partition of the simulations {hironaka_2021}",
    "gam": _REGRESSION + "a generalised additive model (GAM) fitted by the R package mgcv {wood}",
    "gam-additive": _REGRESSION + "a sum of smooths of one variable each, fitted by the R package mgcv {wood}",
    "spline": _REGRESSION + "penalised splines",
    "gp": _REGRESSION + "a low-rank Gaussian process",
    "regression": _REGRESSION + "the analyst's own model",
    "importance": "importance sampling {menzies}",
    "moment-matching": "moment matching {heath}",
    "gaussian": "the Gaussian approximation {jalal}",
    "nested": "nested Monte Carlo. For each simulation, the inputs to be learned were held, and the model was run "
    "again with the others drawn afresh by Latin hypercube sampling. The interval allows for the bias of finitely "
    "many inner draws",
}
_AT_FIRST_MENTION = {
    "guided": ". A penalised regression picks an option for each simulation, the gain from those choices is corrected "
    "for having been fitted, and a sparse grid {hironaka} adds any pattern that the regression left. This combination "
    "is the software's own, and is supported by simulation and not by proof"
}
_ADJUSTMENT = (
    "The other inputs served as control variates, as baseline covariates do in a randomised trial. The outputs were "
    "regressed on all inputs, and the part explained by inputs that are independent of those being learned was "
    "subtracted. This removes noise, and adds no bias if those inputs are indeed independent. Inputs that showed "
    "dependence were left in."
)
_JOINED = {
    "scenarios": "The scenarios' simulations were stacked, and weighted by their probabilities. An input that a "
    "scenario lacks was drawn for it independently, so that it says nothing of which scenario is true.",
    "subgroups": "Each value was estimated for each subgroup, and summed by their shares. The subgroups have the same "
    "simulations, and the intervals allow for the covariance of their errors.",
}


def _method_in_words(document: Document, measure: str, method: str, is_new: bool) -> str:
    template = _METHODS[method] + (_AT_FIRST_MENTION.get(method, "") if is_new else "")
    works = _WORKS | {"strong": "Strong et al., 2015" if measure == "EVSI" else "Strong et al., 2014"}
    fields = [field for _, field, _, _ in Formatter().parse(template) if field]
    return template.format(**{field: document.cite(works[field]) for field in fields})


def describe(
    document: Document, results: Iterable[tuple[pd.DataFrame, Mapping[str, Any]]], details: bool = True
) -> None:
    """`details` are what adjustment did to these estimates, which a report keeps for an appendix."""
    said: set[tuple[str, str]] = set()
    remarks: dict[str, str] = {}
    for frame, settings in results:
        measure, method, rows = frame["measure"].iloc[0], frame["method"].iloc[0], f"{settings['rows']:,} simulations"
        if (measure, method) in said:
            continue
        if method == "direct":
            document.text(f"The EVPI is the mean, over {rows}, of the gain from choosing the best option in each.")
        else:
            words = _method_in_words(document, measure, method, is_new=all(method != other for _, other in said))
            count = settings.get("datasets", 1)
            more = f" The study was simulated {count} times from each, and the estimates averaged." if count > 1 else ""
            document.text(f"The {measure} was estimated from {rows} by {words}.{more}")
        said.add((measure, method))
        if "adjustment" in settings:
            found = settings["adjustment"] if details and not document.has(settings["adjustment"]) else ""
            remarks.setdefault("adjustment", joined([_ADJUSTMENT, found]))
        remarks |= {kind: words for kind, words in _JOINED.items() if kind in settings}
        if "dependence" in settings:
            remarks["dependence"] = say(
                "The simulations are not a plain independent sample: {}. They are worth about {:,} independent ones, "
                "which the intervals allow for.",
                settings["dependence"],
                settings["effective_rows"],
            )
    document.points(remarks.values(), "text")
    document.text(
        "Intervals are 95% intervals for the Monte Carlo error that comes from a finite number of simulations. They do "
        "not cover faults in the model or in its distributions. Values of information are rounded to the first digit "
        "of their standard error."
    )


def software(settings: Iterable[Mapping[str, Any]]) -> str:
    libraries = [f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "numba")]
    libraries += dict.fromkeys(one["R"] for one in settings if "R" in one)
    return f"Software: voi {__version__}, Python {platform.python_version()}, {', '.join(libraries)}."


def cite(document: Document) -> None:
    """List every work that was cited."""
    document.heading("References")
    document.points(sorted(REFERENCES[work] for work in document.cited), "reference")
