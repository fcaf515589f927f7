"""Makes the PSA of a meta-analysis for the Check step."""

from voi._app.checked import Checked, facts_of, summary_of
from voi._app.effect_form import FIELDS
from voi._app.tasks import Problem
from voi._app.words import AppVoice
from voi._core.errors import InputError, without_doubts
from voi._core.messages import Arg, message_of
from voi._data.effect import BASELINE, INPUTS
from voi._data.psa import provenance_of
from voi._io.readings.reading import Reading
from voi._settings.calls import Values
from voi._settings.program import Program
from voi._settings.settings import Settings
from voi._settings.sources import EffectSource


class _OfTheForm(AppVoice):
    """A study has settings with the names of these arguments too, so the app's own voice would name the wrong ones."""

    def argument(self, argument: Arg) -> str:
        if argument.name in INPUTS:
            return "an odds ratio" if argument.has_value else f"“{INPUTS[argument.name].capitalize()}”"
        return f"“{FIELDS[argument.name].label}”" if argument.name in FIELDS else super().argument(argument)


def run(source: EffectSource, values: Values) -> Checked:
    try:
        with without_doubts():  # they are shown beside the means
            psa = Program(Settings(source), values).psa
    except InputError as error:
        return Checked(problem=Problem(_OfTheForm().render(message_of(error))))
    known, facts = provenance_of(psa), facts_of(psa)
    summary = summary_of(Reading({}, psa, ()), {})
    summary.doubts = list(map(_OfTheForm().render, known.doubts))
    # A trial needs these, even if the baseline is the same in every draw or the ratio is unusually far from 1.
    for name, scale in {BASELINE: "probability", INPUTS["odds_ratio"]: "ratio", INPUTS["risk_ratio"]: "ratio"}.items():
        if name in facts.scales:
            facts.scales[name] = {scale}
    return Checked(source.arguments, summary=summary, notes=list(known.assumptions), facts=facts)
