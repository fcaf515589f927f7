"""Noise that is not uncertainty: rounded outputs and simulated patients. They inflate the EVPI, but not the EVPPI."""

from dataclasses import dataclass, replace

import numpy as np

from voi._analysis.analysis import Analysis
from voi._analysis.perfect import perfect, unexplained
from voi._core.errors import doubt
from voi._core.format import amount, equal_to
from voi._core.messages import Message, joined, say
from voi._core.types import Array
from voi._estimators.rounding import steps_of, unrounded_evpi
from voi._results.result import Result

INFLATED = 0.05  # the share by which rounding must raise the EVPI to be worth a remark
ALIKE = 0.8  # inputs that support this share of the unrounded EVPI leave nothing else to explain


@dataclass(frozen=True)
class Noise:
    """Each array has a value for each threshold or cut. `supported` is the EVPI itself where that is not inflated."""

    evpi: Array
    supported: Array
    rounding: str = ""  # as in "the effects to the nearest 0.01", if rounding is a cause
    of_all_inputs: Array | None = None  # their EVPPI, if they leave much unexplained
    has_another_cause: bool = False  # than rounding: simulated patients, or missing inputs
    where: str = ""  # the threshold or the cut at which it is worst, as in " at a cut of 20%", if there are several

    @property
    def worst(self) -> int:
        return int(np.argmax(self.evpi - self.supported))

    @property
    def cause(self) -> str:
        """To follow "noise from"."""
        causes = ["rounded outputs"] if self.rounding else []
        if self.has_another_cause:
            causes.append("simulated patients, unless inputs are missing from the table")
        return " and from ".join(causes)

    def in_words(self) -> Message:
        """The cause, the two values and the remedy."""
        evpi, supported = amount(self.evpi[self.worst]), amount(self.supported[self.worst])
        sentences: list[str] = []
        if self.rounding:
            sentences.append(f"The outputs seem to be rounded, {self.rounding}, and rounding inflates the EVPI.")
        if self.has_another_cause:
            sentences.append("The inputs leave much of the outputs unexplained.")
        if self.of_all_inputs is None:
            template = "Without it the EVPI{} would be about {}, and not {}."
        else:
            template = "The EVPPI of all inputs together{} is {}, against an EVPI of {}."
        sentences.append(say(template, self.where, supported, evpi))
        if self.rounding:
            sentences.append("Save the outputs with more decimal places.")
        if self.has_another_cause:
            sentences.append(
                "If the model simulates patients, their noise inflates the EVPI: report the EVPPI of all inputs, or "
                "simulate more patients for each row. Otherwise some inputs are missing from the table, or act too "
                "irregularly to be fitted, and the EVPI stands."
            )
        return joined(sentences)


def _steps_in_words(each: list[Array]) -> str:
    names = ["each"] if len(each[0]) == 1 else ["the effects", "the costs"]
    largest = np.max([steps.max(axis=(1, 2)) for steps in each], axis=0)
    rounded = [f"{name} to the nearest {step:,.10g}" for name, step in zip(names, largest, strict=True) if step]
    return " and ".join(rounded)


def _without_rounding(analysis: Analysis, each: list[Array], thresholds: Array) -> Array:
    """The EVPI without rounding, where that is clearly less. `each` has the steps of each decision's outputs."""
    evpi = analysis.perfect.evpi.value
    unrounded = np.zeros(len(evpi))
    for (share, outputs), steps in zip(analysis.populations, each, strict=True):
        for t, wtp in enumerate(np.resize(thresholds, len(evpi))):
            widths = steps if len(steps) == 1 else np.array([wtp * steps[0], steps[1]])
            unrounded[t] += share * unrounded_evpi(outputs, t, widths)
    return np.where(evpi > (1 + INFLATED) * unrounded, unrounded, evpi)


def _where(analysis: Analysis, t: int) -> str:
    along = analysis.given.wtp
    if analysis.axis == "cut":
        return f" at a cut of {100 * along[t]:.4g}%"
    return " at " + equal_to("wtp", f"{along[t]:,.10g}") if len(along) > 1 else ""


def noise_in(analysis: Analysis, listed: Analysis | None = None, by_inputs: bool = True) -> Noise | None:
    """Any noise in the EVPI. For an analysis along price cuts, `listed` is the one at list price.

    Without `by_inputs` only rounding is looked for, which needs no regression.
    """
    steps = [steps_of(outputs, analysis.qaly_weights) for _, outputs in (listed or analysis).populations]
    labels = int("scenarios" in analysis.joined)  # "scenario" is an input even if the models came with none
    short = (
        unexplained(analysis, analysis.all_inputs) if by_inputs and len(analysis.all_inputs.names) > labels else None
    )
    if short is None and not np.any(steps):
        return None
    evpi = analysis.perfect.evpi.value
    unrounded = _without_rounding(analysis, steps, (listed or analysis).given.wtp) if np.any(steps) else evpi
    rounding = _steps_in_words(steps) if (unrounded < evpi).any() else ""
    if short is None:
        noise = Noise(evpi, unrounded, rounding)
    else:
        supported = np.where(short.falls_short, np.maximum(short.evppi, 0), unrounded)
        has_another_cause = not rounding or bool((supported < ALIKE * unrounded).any())
        noise = Noise(evpi, supported, rounding, short.evppi, has_another_cause)
    return replace(noise, where=_where(analysis, noise.worst)) if noise.cause else None


def noted(result: Result, noise: Noise | None) -> Result:
    """The EVPI with a remark on its noise. Rounding is a doubt. A gap that missing inputs may explain is a note."""
    if noise is None:
        return result
    text, settings = noise.in_words(), dict(result._settings)
    settings["evpi_without_noise"] = noise.supported.tolist()
    if noise.of_all_inputs is not None:
        settings["evppi_of_all_inputs"] = noise.of_all_inputs.tolist()
    remarks = (doubt(text), *result._remarks) if noise.rounding else (*result._remarks, text)
    return replace(result, _remarks=remarks, _settings=settings)


def checked_perfect(analysis: Analysis) -> Result:
    return noted(perfect(analysis), noise_in(analysis))


def doubt_any_noise(analysis: Analysis, listed: Analysis | None = None, by_inputs: bool = True) -> None:
    """Warn of noise in an EVPI that goes into a plot or a plain table, which has no diagnostics."""
    if noise := noise_in(analysis, listed, by_inputs):
        doubt(noise.in_words())
