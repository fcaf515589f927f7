"""The offers of a file in which no outputs are named: its guesses, and the nearest readings of its tallest table."""

from voi._data.psa import OUTPUTS
from voi._io.draws import selecting
from voi._io.draws.rows import not_draws, numbered
from voi._io.draws.shape import FEWEST_DRAWS
from voi._io.formats.files import File
from voi._io.formats.no_psa import FEWEST_UNNAMED
from voi._io.layouts.places import Arguments
from voi._io.readings.offer import Offer
from voi._io.readings.offers import placed, tables_to_try
from voi._io.readings.problems import faulty_outputs
from voi._io.roles.evidence import Sample
from voi._io.roles.nearest import by_their_places, last_resorts


def _nearest(file: File, given: Arguments) -> tuple[list[Offer], list[Offer]]:
    """The offers by the places of columns, and the last resorts. A fault is mended, and not read around."""
    for name, whole in sorted(tables_to_try(file, given), key=lambda one: -len(one[1].frame)):
        if faulty_outputs(whole):
            break
        if len(whole.frame) < (FEWEST_UNNAMED if file.sources[name].is_sheet else FEWEST_DRAWS):
            continue
        table = numbered(selecting.select(whole, given.get("where", {})))
        sample = Sample(table.frame.drop(columns=list(table.faults), errors="ignore"))
        found = []
        for pairings in (by_their_places(sample), last_resorts(sample)):
            draws = [one for one in pairings if not not_draws(table, one.columns)]
            found.append([placed(Offer.of(one, len(table.frame)), file, name, whole) for one in draws])
        if any(found):
            return found[0], found[1]
    return [], []


def with_nearest(offers: list[Offer], file: File, given: Arguments) -> list[Offer]:
    """A guess of both costs and effects, or of net health benefits, rests on names too, and so stays first.

    The last resorts are offered only if nothing else is.
    """
    if given.keys() & {*OUTPUTS, "options", "option"}:
        return offers
    by_place, last = _nearest(file, given)
    live = [offer for offer in offers if not offer.outputs.passed_over]
    paired = [offer for offer in live if offer.outputs.costs or offer.outputs.is_net_health]
    alone = [offer for offer in live if not (offer.outputs.costs or offer.outputs.is_net_health)]
    set_aside = [offer for offer in offers if offer.outputs.passed_over]
    return [*paired, *by_place, *alone, *([] if live or by_place else last), *set_aside]
