"""Net health benefits. They hold at one threshold, which a table seldom states, so voi asks before it reads them."""

from collections.abc import Sequence
from dataclasses import replace

from voi._core.errors import listing
from voi._core.messages import say
from voi._data.vocabulary import Word
from voi._io.roles.pairing import GUESSED, NET, Pairing, pairings

_NET_HEALTH = Word(r"(?P<glued>i|inc|incr)?(?:nhbs?|net[ _.-]?health[ _.-]?benefits?)")


def net_health(names: Sequence[str]) -> list[Pairing]:
    """The sets of them, as for each threshold. They are sorted as they would be if they were named "NMB"."""
    as_money = {_NET_HEALTH.sub(r" \g<glued>NMB ", name, 1): name for name in names if _NET_HEALTH.search(name)}
    found = []
    for one in pairings(list(as_money)):
        if one.kind == NET:
            own = [as_money[name] for name in one.effects]
            question = say("{} are net health benefits, which hold only at the model's own threshold", listing(own))
            found.append(replace(one, effects=own, kind=GUESSED).asking(question))
    return found
