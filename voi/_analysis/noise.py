"""Noise in the EVPI that is not uncertainty: rounded outputs and simulated patients."""

from dataclasses import dataclass, replace

import numpy as np

from voi._analysis.analysis import Analysis
from voi._analysis.coarseness import REMEDY
from voi._analysis.perfect import perfect, unexplained
from voi._core.errors import doubt
from voi._core.format import amount, equal_to
from voi._core.messages import Message, joined, say
from voi._core.types import Array
from voi._results.result import Result

ALIKE = 0.8  # inputs that support this share of the unrounded EVPI leave nothing else to explain


@dataclass(frozen=True)
class Noise:
    """Each array has a value for each threshold or cut.

    `supported` is the EVPI itself where that is not inflated, and NaN where rounding cannot be undone.
    """

    evpi: Array
    supported: Array
    rounding: str = ""  # as in "the effects to the nearest 0.01", if rounding is a cause
    of_all_inputs: Array | None = None  # their EVPPI, if they leave much unexplained that rounding does not
    where: str = ""  # the threshold or the cut at which it is worst, as in " at a cut of 20%", if there are several

    @property
    def has_another_cause(self) -> bool:
        """Than rounding: simulated patients, or missing inputs."""
        return self.of_all_inputs is not None

    @property
    def worst(self) -> int:
        return int(np.argmax(self.evpi - np.nan_to_num(self.supported)))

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
        if np.isnan(self.supported[self.worst]):
            template = "The true EVPI{} cannot be recovered from them, and may be far below {} per person."
            sentences.append(say(template, self.where, evpi))
        elif self.has_another_cause:
            template = "The EVPPI of all inputs together{} is {}, against an EVPI of {} per person."
            sentences.append(say(template, self.where, supported, evpi))
        else:
            template = "Without it the EVPI{} would be about {}, and not {}, per person."
            sentences.append(say(template, self.where, supported, evpi))
        if self.rounding:
            sentences.append(REMEDY)
        if self.has_another_cause:
            sentences.append(
                "If the model simulates patients, their noise inflates the EVPI: report the EVPPI of all inputs, or "
                "simulate more patients for each row. Otherwise some inputs are missing from the table, or act too "
                "irregularly to be fitted, and the EVPI stands."
            )
        return joined(sentences)


def _where(analysis: Analysis, t: int) -> str:
    along = analysis.given.wtp
    if analysis.axis == "cut":
        return f" at a cut of {100 * along[t]:.4g}%"
    return " at " + equal_to("wtp", f"{along[t]:,.10g}") if len(along) > 1 else ""


def noise_in(analysis: Analysis, by_inputs: bool = True) -> Noise | None:
    """Any noise in the EVPI. Without `by_inputs` only rounding is looked for, which needs no regression."""
    labels = int("scenarios" in analysis.joined)  # "scenario" is an input even if the models came with none
    short = (
        unexplained(analysis, analysis.all_inputs) if by_inputs and len(analysis.all_inputs.names) > labels else None
    )
    evpi, coarse = analysis.perfect.evpi.value, analysis.coarseness
    noise = Noise(evpi, coarse.unrounded, coarse.words if coarse.inflates.any() else "")
    if short is not None:
        # A regression follows the rounding errors in part. So it can show a second cause, but not what is then left.
        is_another = short.falls_short & (~coarse.inflates | (short.evppi < ALIKE * coarse.unrounded))
        supported = np.where(coarse.inflates, np.nan, np.maximum(short.evppi, 0))
        if is_another.any():
            noise = Noise(evpi, np.where(is_another, supported, coarse.unrounded), noise.rounding, short.evppi)
    return replace(noise, where=_where(analysis, noise.worst)) if noise.cause else None


def noted(result: Result, noise: Noise | None) -> Result:
    """The EVPI with a remark on its noise. Rounding is a doubt. A gap that missing inputs may explain is a note."""
    if noise is None:
        return result
    text, settings = noise.in_words(), dict(result._settings)
    settings["evpi_without_noise"] = [None if np.isnan(value) else value for value in noise.supported.tolist()]
    if noise.of_all_inputs is not None:
        settings["evppi_of_all_inputs"] = noise.of_all_inputs.tolist()
    remarks = (doubt(text), *result._remarks) if noise.rounding else (*result._remarks, text)
    return replace(result, _remarks=remarks, _settings=settings)


def checked_perfect(analysis: Analysis) -> Result:
    return noted(perfect(analysis), noise_in(analysis))


def doubt_any_noise(analysis: Analysis, by_inputs: bool = True) -> None:
    """Warn of noise in an EVPI that goes into a plot or a plain table, which has no diagnostics."""
    if noise := noise_in(analysis, by_inputs):
        doubt(noise.in_words())
