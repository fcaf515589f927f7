"""The main terms, for a reader who has only the report. The manual's glossary has the same definitions."""

from voi._drawing.document import Document

TERMS = {
    "PSA": "Probabilistic sensitivity analysis: many runs of a model, each with its uncertain inputs drawn at random.",
    "simulation": "One run of the model in the PSA. It is also called a draw, or a row of the PSA.",
    "net benefit": "The effect times the threshold, less the cost. The best option has the highest mean net benefit.",
    "ICER": (
        "Incremental cost-effectiveness ratio: the extra cost of one option over another, divided by its extra effect."
    ),
    "EVPI": (
        "Expected value of perfect information: what it would be worth to remove all uncertainty. No research can be "
        "worth more."
    ),
    "EVPPI": (
        "Expected value of partial perfect information: what it would be worth to learn some inputs exactly, while "
        "the others stay uncertain."
    ),
    "EVSI": "Expected value of sample information: what the results of a particular study would be worth.",
    "ENBS": "Expected net benefit of sampling: a study's EVSI for everyone affected, less its cost.",
    "Monte Carlo error": (
        "The error that comes from having a limited number of simulations. Four times as many would halve it."
    ),
    "95% interval": (
        "The range that allows for Monte Carlo error. It does not allow for faults in the model or in its "
        "distributions."
    ),
}


def define_terms(document: Document) -> None:
    document.heading("Appendix: the words in this report")
    document.points(f"{term}. {meaning}" for term, meaning in TERMS.items())
