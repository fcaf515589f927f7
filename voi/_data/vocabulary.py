"""What the name of a column says: its role, what qualifies it, and the option that is left."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

_EDGES = " _.:,-\n"
_DASHED = re.compile(r"(?<![^ _])(?:--[^\W_]|-\.?\d)")  # dashes that begin a word and part nothing: "-10%", "--new"
_UNSPACED = r"\u3040-\u9fff"  # Chinese and Japanese put no gaps between words
_NEW_CASE = "(?<=[a-z])(?=[A-Z])"
_GAP = "[ _.-]?"


class Word:
    """A pattern that matches whole words. A word ends at a non-letter or a change of case, as in costA and TotalCost.

    Each range of Chinese letters takes a millisecond to compile, so they are left out until a text needs them.
    """

    def __init__(self, pattern: str, otherwise: str = "") -> None:
        """`otherwise` matches too, wherever it stands."""
        self._pattern, self._otherwise, self._compiled = pattern, otherwise, dict[bool, re.Pattern[str]]()

    def _for(self, text: str) -> re.Pattern[str]:
        if (is_ascii := text.isascii()) not in self._compiled:
            letter, unspaced = (r"[^\W\d_]", "(?!)") if is_ascii else (rf"[^\W\d_{_UNSPACED}]", f"[{_UNSPACED}]")
            start = f"(?<!{letter})|{_NEW_CASE}|(?<=[A-Z]{{2}})(?=cost|qaly|daly)|(?={unspaced})"
            end = f"(?!{letter})|(?<={unspaced})|{_NEW_CASE}|(?<=[A-Z])(?=[A-Z][a-z][a-zA-Z])"
            self._compiled[is_ascii] = re.compile(
                f"(?:{start})(?i:{self._pattern})(?:{end})|{self._otherwise or '(?!)'}"
            )
        return self._compiled[is_ascii]

    def search(self, text: str) -> re.Match[str] | None:
        return self._for(text).search(text)

    def match(self, text: str) -> re.Match[str] | None:
        return self._for(text).match(text)

    def fullmatch(self, text: str) -> re.Match[str] | None:
        return self._for(text).fullmatch(text)

    def finditer(self, text: str) -> Iterator[re.Match[str]]:
        return self._for(text).finditer(text)

    def split(self, text: str, maxsplit: int = 0) -> list[str]:
        return self._for(text).split(text, maxsplit)

    def sub(self, replacement: str, text: str, count: int = 0) -> str:
        return self._for(text).sub(replacement, text, count)


# A measure, its role, and its spellings. Effects are in the order in which agencies prefer them.
_MEASURES = {
    "cost": ("costs", "cost(?:s|os?|es?)?|kosten|co[uû]ts?|custos?|成本"),
    "QALY": ("effects", f"qal[ye]g?s?|halys?|avac|quality{_GAP}adjusted{_GAP}life{_GAP}(?:years?|expectancy)"),
    "DALY": ("effects", f"dalys?|disability{_GAP}adjusted{_GAP}life{_GAP}years?"),
    "effect": ("effects", "effectiveness|effects?|effs?"),
    "life year": ("effects", f"lyg?s?|life{_GAP}(?:years?|expectancy)|(?<![a-z])le"),
    "net benefit": ("net_benefit", f"nm?bs?|net{_GAP}(?:monetary{_GAP})?benefits?"),
    "summary": ("summary", f"ic[eu]rs?|nhbs?|net{_GAP}health{_GAP}benefits?|evp+i|ceac|cost{_GAP}effective(?!ness)"),
}
# These also name inputs, so they count only where nothing plainer does. The C of "SoC" is standard of care.
_HINTS = {
    "c": ("costs", "(?<!so)[tidδ]?c|spend(?:ing)?|expen(?:se|diture)s?"),
    "e": ("effects", "[tidδ]?[eq]|qol|tu|u|util(?:ity|ities|s)?|benefits?|outcomes?|health|nutzen"),
}
_GLUED = {
    "increment": "i|inc|incr|incremental|delta|diff|δ",
    "discount": "disc|undisc",
    "scope": "t|tot|total",
    "d": "d",
}
_ROLES = {
    measure: Word(rf"(?P<glued>{'|'.join(_GLUED.values())})?(?P<word>{spellings})(?P<after>(?-i:diff))?")
    for measure, (_, spellings) in _MEASURES.items()
}
_WEAK = {measure: Word(f"(?P<word>{spellings})") for measure, (_, spellings) in _HINTS.items()}

# What tells apart several answers for the same options.
_MARKS: dict[str, Word | re.Pattern[str]] = {
    "discount": Word(rf"(?:un|no[nt]?){_GAP}disc(?:ount(?:ed|ing)?)?|disc(?:ount(?:ed)?)?|dis|n?pv"),
    "horizon": Word(rf"\d+{_GAP}(?:y|yrs?|years?|mo|months?|wks?|weeks?)|life(?:{_GAP}time)?|(?:short|long){_GAP}term"),
    "scope": Word(
        r"tot(?:al)?|overall|societ(?:al|y)|payer|provider|nhs(?:[\W_]*(?:and[ _.])?pss)?"
        rf"|health{_GAP}(?:care|sector|system|service)"
    ),
    "subgroup": Word(
        rf"(?:fe)?males?|(?:wo)?men|adults?|child(?:ren)?|subgroup{_GAP}\w|base{_GAP}case|(?:opt|pess)imistic"
    ),
    "threshold": re.compile(r"(?i:(?:wtp|at)?[ _.@£$€]*(?:\d+[,. ]?000|\d+k(?![a-z])))"),
}
_INCREMENT = Word(
    r"inc|incr|incr[eé]ment(?:al|ale|aux)?s?|inkrementelle?|diff(?:erences?|erenz)?|delta|[Δ∆]|additional|增量"
)
_GAIN = Word("averted|avoided|prevented|gain(?:ed|s)?|saved")
VERSUS = Word(r"vs\.?|versus|minus")
# Harms to health, of which less is better: the unit, and its spellings. Those in the second place also name diseases
# and scenarios, as in "QALYs high mortality", so they count only in a name that has no measure of its own.
_HARMS = {
    "DALY": ("dalys?", f"disability{_GAP}adjusted{_GAP}life{_GAP}years?"),
    "YLL": ("ylls?", f"years?{_GAP}of{_GAP}life{_GAP}lost"),
    "YLD": ("ylds?", f"years?{_GAP}lived{_GAP}with{_GAP}disability"),
    "death": ("deaths", "death|mortality|fatalities|died"),
    "infection": ("infections", "infected"),
    "case": ("cases", "incidence"),
    "event": (None, "events|strokes|fractures|relapses|exacerbations|complications"),
    "admission": (None, "(?:re)?admissions|hospitali[sz]ations"),
}
_HARM_WORDS = {unit: [Word(one) if one else None for one in spellings] for unit, spellings in _HARMS.items()}
LOSS = Word("|".join(["loss(?:es)?", "lost", *(plain for plain, _ in _HARMS.values() if plain)]))
_UNITS = re.compile(r"[(\[]?(?:[£$€¥₩]|\b(?:GBP|USD|EUR|CAD|AUD)\b)[)\]]?")
_COUNTER = re.compile(
    r"(?:(?:psa|mc|n|no)[ _.]*)?(?:iterations?|iter|it|sim(?:ulation)?s?|draws?|runs?|samples?|trials?"
    r"|rep(?:licat(?:e|ion))?|index|id|rows?(?:[ _.]?names?)?|psa|boot(?:strap)?)"
    r"(?:[ _.]*(?:no\.?|num(?:ber)?|nr|id|#))?|#|no\.?|n|i|x|unnamed: 0|\.\.\.1",
    re.IGNORECASE,
)
_RATIO = re.compile(r"(?i)/|(?<![a-z])per[ _.-]*(qaly|daly|ly|life)")
_REPEATED = re.compile(r"(.+) \(column [A-Z]+\)")  # as the reader names a header that comes twice
BEST = Word("max(?:imum)?|best|optimal|optimum|winner|preferred|regret")


def _from(name: str, start: int) -> str:
    """The name from this position on, without the marks that part it from what came before."""
    while start < len(name) and name[start] in _EDGES and not _DASHED.match(name, start):
        start += 1
    return name[start:]


def tidy(name: str) -> str:
    name = _from(" ".join(re.sub(r"\(\s*\)|\[\s*\]", " ", name).split()), 0).rstrip(_EDGES)
    return name[1:-1].strip() if name[:1] + name[-1:] in ("()", "[]", "（）") else name


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def key_of(label: str) -> str:
    """The label without the differences of case and punctuation that R and spreadsheets bring."""
    return re.sub(r"[\s_.:,()\[\]-]+", "", fold(label))


def words_of(name: str) -> list[str]:
    """Split at gaps, at a capital after a small letter, and before a number."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name))


def counts_draws(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.strip("._ ") if name[-1:] != "1" else name))


def without(name: str, match: re.Match[str] | None) -> str:
    if match is None:
        return name
    return tidy(name[: match.start()].rstrip(_EDGES) + " " + _from(name, match.end()))


@dataclass(frozen=True)
class Name:
    text: str
    role: str | None = None  # costs, effects, net_benefit or summary
    measure: str = ""
    style: tuple[str, bool] = ("", False)  # the word for the role, and whether it comes before the option
    rest: str = ""  # the name without the word for the role
    bare: str = ""  # `rest` without any qualifier, which leaves the option
    marks: tuple[tuple[str, str], ...] = ()
    increment: bool = False
    gain: bool = False  # averted, gained and the like

    @cached_property
    def key(self) -> str:
        return key_of(self.bare)

    @property
    def weak(self) -> bool:
        return self.measure in _HINTS

    def mark(self, kind: str) -> str:
        return dict(self.marks).get(kind, "")


def _measures_in(text: str) -> list[tuple[str, re.Match[str]]]:
    """Each measure that a name has a word for. A letter such as c counts only if there is nothing plainer."""
    for patterns in (_ROLES, _WEAK):
        if found := [(measure, hit) for measure, pattern in patterns.items() if (hit := pattern.search(text))]:
            return found
    return []


def _qualifiers(hit: re.Match[str], role: str) -> tuple[dict[str, str], str]:
    """A name's qualifiers by kind, and what is left without them and without the word for its role, which is `hit`."""
    text, glued = hit.string, fold(hit.groupdict().get("after") or hit.groupdict().get("glued") or "")
    marks = {kind: glued for kind, spellings in _GLUED.items() if re.fullmatch(spellings, glued)}
    bare = without(text, hit)
    for kind, pattern in _MARKS.items():
        if (match := pattern.search(bare)) and (kind != "threshold" or role == "net_benefit"):
            marks[kind], bare = key_of(match[0]), without(bare, match)
    # A d before the role, as in "d_cost_new" or "d_cost", means discounted or difference. After it, D is an option.
    if fold(bare[:2]) in ("d ", "d_", "d.") and not text[hit.start() :].endswith(bare) and fold(text[0]) == "d":
        marks["d"], bare = "d", bare[2:]
    elif fold(bare) == "d" and hit.start() > 0 and text[0] == "d":
        marks["d"], bare = "d", ""
    return marks, bare


def _option_in(bare: str, role: str) -> str:
    """Without the words for increments, gains, currencies and losses."""
    bare = without(bare, _INCREMENT.search(bare))
    bare = _UNITS.sub(" ", without(bare, _GAIN.search(bare)))
    return tidy(without(bare, LOSS.search(bare)) if role == "effects" else bare)


@lru_cache(maxsize=4096)
def parse(text: str) -> Name:
    """What a name says. "Inc. QALYs new (disc)" is a discounted increment of the effects, for the option "new"."""
    if repeated := _REPEATED.fullmatch(text):
        return replace(parse(repeated[1]), text=text)
    if not (found := _measures_in(text)):
        increment, gained = (bool(pattern.search(text)) for pattern in (_INCREMENT, _GAIN))
        return Name(text, rest=tidy(text), bare=tidy(text), increment=increment, gain=gained)
    # In "Cost per QALY" and "ICER.dCOST" neither word means what it does alone.
    measure, hit = min(found, key=lambda one: (one[0] not in ("summary", "net benefit"), one[1].start()))
    role = "summary" if len(found) > 1 and _RATIO.search(text) else (_MEASURES | _HINTS)[measure][0]
    marks, bare = _qualifiers(hit, role)
    word, option = fold(hit["word"]), _option_in(bare, role)
    signs = marks.pop("increment", ""), _INCREMENT.search(bare), re.fullmatch("[idδ][ceq]", word), VERSUS.search(option)
    style = (word.rstrip("s"), not key_of(text[: hit.start()]) or bool(key_of(text[hit.end() :])))
    rest, gain = without(text, hit), bool(_GAIN.search(bare))
    return Name(text, role, measure, style, rest, option, tuple(marks.items()), any(signs), gain)


def role_of(text: str) -> str | None:
    """The role that a name plainly announces."""
    return None if parse(text).weak else parse(text).role


def harm_in(text: str) -> str | None:
    """The unit of the harm to health that a name says it counts, such as "death" for "mortality"."""
    has_a_measure = role_of(text) is not None and parse(text).measure not in ("effect", "DALY")
    for unit, (plain, weak) in _HARM_WORDS.items():
        if (plain and plain.search(text)) or (weak and not has_a_measure and weak.search(text)):
            return unit
    return None


def marks_in(text: str) -> bool:
    """Whether a label is that of a horizon, perspective, subgroup or the like."""
    return any(pattern.fullmatch(tidy(text)) for pattern in _MARKS.values())
