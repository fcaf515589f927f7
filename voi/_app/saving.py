"""Between the forms and a settings file, however far they have been filled in."""

from voi._app import effect_form
from voi._app.entries import Entries, as_typed
from voi._app.history import is_of_the_reading
from voi._app.pointing import HOW
from voi._app.tasks import Typed
from voi._core.errors import InputError
from voi._settings import file
from voi._settings.needs import in_forms
from voi._settings.settings import FIELDS, Settings
from voi._settings.sources import EffectSource, FileReading, Source


def _setting_of(control: str) -> str:
    """Several controls may make one setting, as a discount's option, spend and share do."""
    name = control.partition(".")[0]
    return "group" if name == "member" else name


def saved(entries: Entries, source: Source | None, files: list[str], set_up_for: dict[str, list[str]]) -> file.Saved:
    """All that was typed: as settings where it can be read, and otherwise as it stands.

    `source` is None unless the PSA is confirmed, so that no report is made from a reading that nobody has checked.
    """
    typed = {name: texts for name, texts in entries.typed.items() if any(text.strip() for text in texts)}
    values, groups, errors = entries.read("report")
    at_fault = set(map(_setting_of, errors))
    values = {name: value for name, value in values.items() if name not in at_fault}
    groups = {} if "group" in at_fault else groups
    values = {name: value for name, value in values.items() if name in in_forms(values)}  # a spend needs its option
    settings = Settings(source or FileReading(files, {}), values, entries.labels, groups, set_up_for)

    unfinished = {name: [""] for name in errors} | {
        name: typed[name] for name in typed if _setting_of(name) in at_fault
    }
    if source is None:  # here a blank counts, as it may take the mark off a column
        reading = {name: texts for name, texts in entries.typed.items() if is_of_the_reading(name)}
        unfinished |= reading or {HOW: [""]}
    filled_in = effect_form.trial_as_typed(source) if isinstance(source, EffectSource) else {}
    left = FIELDS.keys() - values.keys() - at_fault
    unused = {
        name: texts for name, texts in typed.items() if _setting_of(name) in left and texts != filled_in.get(name)
    }
    return file.Saved(settings, unfinished, unused)


def restored(data: bytes, name: str) -> tuple[Settings, Typed]:
    """A file's settings, and the forms as they were when it was saved."""
    found = file.opened(data, name)
    try:
        typed = as_typed(found.settings, with_source=not any(map(is_of_the_reading, found.unfinished)))
    except InputError:
        file.loads(data, name)  # a setting that has no form may have no use either, which is the better thing to say
        raise
    unused = {control: texts for control, texts in found.unused.items() if _setting_of(control) in FIELDS}
    # A blank says only that the field was needed, and it may since have been given in the file.
    unfinished = {
        control: texts for control, texts in found.unfinished.items() if any(texts) or is_of_the_reading(control)
    }
    return found.settings, unused | typed | unfinished
