"""The forms of the later steps: which of the declared fields stand together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from voi._app import discounts, distributions, effect_form
from voi._app.entries import Entries
from voi._app.tasks import Typed
from voi._app.typed import as_text, use_example
from voi._settings.designs import BY_POWER, DESIGNS, DISTRIBUTION, FEATURES, RATIOS
from voi._settings.fields import DECISION, DOCUMENT, EXTRAS, FROM_A_LIST, INPUTS, PLAN, POPULATION, TERMS, Field, Takes

_NET = (
    "The PSA has no costs. If it has net benefits in money, give the threshold that your model used, or none. If it "
    "has health alone, such as deaths, give their unit under Units, and here any money value of one."
)
_IN_EVENTS = "Values are in events. For values in money, and a verdict on a trial, give what one event is worth."
_TIMING = "Without recruitment or a delay, the results are taken to come at once, which overstates their value."
_TERMS = "Every step uses these terms. Any further cut comes off the discounted price."
_CUTS = "With a study, under “A trial”, you also get a committee’s four choices for this option."
_CHOICES = (
    "Name an option to compare rejecting it, allowing it only in research, approving it with research, and approving "
    "it. Give the spend too, to see the prices at which the best choice changes."
)
_HOW_TO_TYPE = {
    Takes.AMOUNT_BY_YEAR: "As in 5,000, or 0 = 6,000; 1 = 1,000.",
    Takes.COST: "A range is typed as 300,000 to 400,000.",
    Takes.COST_BY_ARM: "By arm, type control = 1,000; treated = 4,000.",
}


@dataclass
class Control:
    field: Field
    texts: list[str]  # one for each box
    choices: dict[str, str] | None  # by value, for a list to choose from
    suggestions: list[str]
    help: str
    placeholder: str


@dataclass
class Fieldset:
    legend: str
    controls: list[Control]
    note: str = ""
    folded: bool = False
    names: set[str] = field(init=False)

    def __post_init__(self) -> None:
        self.names = {one.field.name for one in self.controls}


def control(one: Field, typed: Typed, names: Iterable[str] = (), labels: Mapping[str, str] | None = None) -> Control:
    """The control of a field. If it takes several values, it has at least two boxes, and the last is empty.

    A box that was emptied stays, since the user may be about to type in it.
    """
    texts = list(typed.get(one.name, []))
    while len(texts) > one.most and not texts[-1].strip():
        texts.pop()
    if len(texts) < one.most and all(text.strip() for text in texts[-1:]):
        texts.append("")
    if len(texts) == 1 and one.most > 1:
        texts.append("")
    choices, help = None, one.help
    if one.choices:
        choices = {as_text(one, value): words for value, words in one.choices.items()}
    elif one.takes in FROM_A_LIST:
        choices = {name: (labels or {}).get(name, name) for name in names}
        if not choices:
            help += " No input of this PSA has values that suit."
    if choices is not None:
        choices |= {text: text for text in texts if text and text not in choices}
    if one.name == "time_unit":
        help = "Of its follow-up and accrual, and of any rates."
    elif one.name in ("population", "fixed_cost", "cost_per_participant"):
        help += f" {_HOW_TO_TYPE[one.takes]}"
    elif one.takes == Takes.USE:
        help += f" Name one option, or type: {use_example(list(names))}"
    suggestions = list(names) if one.takes in (Takes.INPUT_OR_NUMBER, Takes.USE) else []
    return Control(one, texts, choices, suggestions, help.strip(), as_text(one, one.default) if one.default else "")


def _curves(entries: Entries) -> list[Fieldset]:
    """Each scenario's survival curve. Only the inputs that the scenario has are suggested."""
    found = []
    for scenario in distributions.scenarios_shown(entries.typed, entries.facts.lacking):
        lacking = entries.facts.lacking.get(scenario, [])
        names = [name for name, scales in entries.facts.scales.items() if scales and name not in lacking]
        controls = [
            control(one, entries.typed, names) for one in distributions.fields_for(scenario, entries.typed).values()
        ]
        found.append(Fieldset(f"Survival under “{scenario}”" if scenario else "Survival", controls))
    return found


def _discounts(entries: Entries) -> list[Field]:
    """A meta-analysis has no costs to take a discount off."""
    return discounts.fields_shown(entries.typed, has_room=effect_form.CHOSEN not in entries.typed)


def _about_the_threshold(entries: Entries) -> str:
    if effect_form.CHOSEN in entries.typed:
        return _IN_EVENTS
    return "" if entries.facts.has_costs else _NET


def groups_of(step: str, entries: Entries) -> list[Fieldset]:
    fields, labels = entries.fields(step), entries.labels
    placed = {DISTRIBUTION.name}  # it has forms of its own

    def group(legend: str, names: Iterable[str], note: str = "", folded: bool = False) -> Fieldset:
        own = [fields[name] for name in dict.fromkeys(names) if name in fields and name not in placed]
        placed.update(one.name for one in own)
        own = [each for one in own for each in (_discounts(entries) if one.takes == Takes.DISCOUNTS else [one])]
        controls = [control(one, entries.typed, entries.names_for(one), labels) for one in own]
        for one in controls:
            if one.field.name == "price_of" and step == "trial":
                one.field = replace(one.field, label="Option that is up for approval")
            elif one.field.name == "unit":
                one.placeholder = entries.facts.unit or ""
            elif one.field.scale == "spend" and entries.facts.takes_cells:
                one.help += " Or give its cell in the model, as in Results!D3."
        return Fieldset(legend, controls, note, folded)

    def extras() -> list[Fieldset]:
        notes = {"price": _CUTS}
        return [group(extra.title, extra.fields, notes.get(name, ""), folded=True) for name, extra in EXTRAS.items()]

    if step == "decision":
        found = [
            group("What health is worth", ("wtp", "currency"), _about_the_threshold(entries)),
            group("Who is affected", POPULATION, "Leave these blank for values per person alone."),
            group("Severity weight, and agreed discounts", TERMS, _TERMS, folded=True),
            *extras(),
            group("Units", DECISION, folded=True),
        ]
    elif step == "matters":
        adjusting = group("Were the inputs drawn independently?", ["independent", "no_adjust"])
        found = [adjusting, group("", INPUTS), *extras()]
    elif step == "report":
        found = [group("", DOCUMENT)]
    elif (study := entries.text("study")) not in DESIGNS:
        found = [group("", ["study"])]
    else:
        informed = [] if fields.keys() & RATIOS else ["log"]
        informed += [one.name for one in DESIGNS[study].informs]
        informed += [name for name in FEATURES if name in fields and fields[name].needed and name != "follow_up"]
        found = [
            group("", ["study"]),
            group("What it would inform", informed),
            *(_curves(entries) if DISTRIBUTION.name in fields else ()),
            group(
                "The treated arm as a ratio",
                ("log", *RATIOS),
                "Where the model has the control arm and a relative effect, in place of each arm’s own input. "
                "If the model holds the ratio’s log, say so first, and those inputs are then listed.",
                folded=True,
            ),
            group("Its timing", ("follow_up", "to_the_end", "time_unit", "recruitment", "delay", "dropout"), _TIMING),
            group("Its costs", ("fixed_cost", "cost_per_participant")),
            group("Who would benefit", POPULATION),
            group("A committee’s four choices", EXTRAS["price"].fields, _CHOICES),
            group("More about the design", FEATURES, folded=True),
            group("More about costs and limits", PLAN, folded=True),
            group("A power calculation, to compare", BY_POWER, folded=True),
            *extras(),
        ]
    return [one for one in found if one.controls]
