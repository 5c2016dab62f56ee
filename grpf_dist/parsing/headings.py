"""What a column's heading says: which part of which quantity, in which unit."""

import re
from typing import NamedTuple

_PARTS = {
    "re": "re|real",
    "im": "im|imag|imaginary",
    "db": "db|db20",
    "magnitude": "mag|mg|magnitude|abs|absolute|amp|ampl|amplitude|modulus|module|betrag",
    "phase": "phase|ph|arg|argument|angle|ang|cang|phi|theta|winkel",
    "deg": "deg|degs|degree|degrees",
    "rad": "rad|rads|radian|radians",
}
_PART = "|".join(_PARTS.values())
# The words that one heading may hold together, and the part and the unit that they name.
_MEANINGS = {
    frozenset(words.split()): meaning
    for meaning, spellings in {
        ("", ""): [""],
        ("re", ""): ["re"],
        ("im", ""): ["im"],
        ("magnitude", ""): ["magnitude"],
        ("db", ""): ["db", "db magnitude"],
        ("phase", ""): ["phase"],
        ("phase", "deg"): ["deg", "phase deg"],
        ("phase", "rad"): ["rad", "phase rad"],
    }.items()
    for words in spellings
}
# A word stands alone, or is joined as in magS11, S11dB and phaseDeg.
_WORD = re.compile(
    rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]|dB))(?i:{_PART}|parts?|of|in|lin|linear)"
    r"(?:(?![A-Za-z\d])|(?<=[a-z])(?=[A-Z]|dB)|(?<=dB)(?=[A-Z]\d))"
)
_PLAIN = str.maketrans("_\N{FULLWIDTH LEFT PARENTHESIS}\N{FULLWIDTH RIGHT PARENTHESIS}", " ()")
_SPELLINGS = [
    (r"\|(.+)\|", r" abs \1 "),
    ("°", " deg "),
    ("∠", " phase "),
    (r"(?i)\b(re|im|real|imag|abs|arg|mag)([zf])\b", r"\1 \2"),
    (r"(?i)\b([zf])(re|im|real|imag|abs|arg|mag)\b", r"\1 \2"),
    (r"(?i)^([zf]) ?r\b", r"\1 re"),
    (r"(?i)^([zf]) ?i\b", r"\1 im"),
]
_PREFIX = "[fpnuµμ\ufffdmckKMGT]?"
_NAMED_UNIT = rf"(?i:[kmgt]?hz)|{_PREFIX}(?:(?i:ohms?)|Ω|eV)|(?:1|rad|Np)/{_PREFIX}[sm]|[nuµμmc]m"
# A unit ends its heading. One that is also a symbol, as S or V, must be set apart by brackets.
_UNIT = re.compile(
    rf"(?:(?: \(| ?\[| / )(?P<apart>{_NAMED_UNIT}|{_PREFIX}[sSmVAWFH](?:/m)?|1|-|)[)\]]?"
    rf"|(?:^|[ (/])(?P<named>{_NAMED_UNIT})\)?)$"
)
_SCALED = re.compile(rf"{_PREFIX[:-1]}[^/]|.*/{_PREFIX[:-1]}.")
# A name, with its ports or arguments if it is short: k, emw.s11, s1,1, s(1,1), det(z).
# A later word of two letters, or with digits, may be a unit or a factor: "f mV", "f x1000".
_NAME = re.compile(
    r"(?:\w+\.)?[^\W\d]\w*(?: (?:\d+|\w|[^\W\d]{3,}))*(?:,\d+)?|(?:\w\w?|det)\([\w:, ]+\)|"
)
# Such a word makes a column some function of the quantity, such as its logarithm.
_FUNCTION = re.compile(
    r"(?:\b|\d)(?:log|ln|lg|exp|inv|conj|sq|neg|minus|db)|(?:log|ln|inv|conj|sq|squared)\b"
)
# What may be given in polar form. Loss, attenuation (L, A) and their like are not the size of f.
_SYMBOL = re.compile(r"(?:\w+\.)?(?:[^\W\dal]t?(?: ?\d+(?:[, ]\d+)?|\(.*\))?|det|gamma|zin|yin)|")
_INDEXES = {"", "#", "index", "idx", "id", "no", "row", "unnamed: 0"}


class Heading(NamedTuple):
    """A heading that is understood.

    Attributes
    ----------
    part : str
        "re", "im", "magnitude", "db", "phase", or empty for the whole of a quantity.
    name : str
        The quantity's, in lower case. It may be empty.
    unit : str
        "deg" or "rad" for a phase, if that is known.
    """

    part: str
    name: str
    unit: str = ""

    @property
    def scaled(self) -> bool:
        """Whether the unit has a prefix, as kOhm has."""
        return bool(_SCALED.match(self.unit))


def heading(text: str) -> Heading | None:
    """Read "Re z", "f_im", "|S11| (dB)" or "Freq [GHz]". None unless all of it is understood."""
    text, unit = text.translate(_PLAIN).strip(), ""
    if found := _UNIT.search(text):
        text, unit = text[: found.start()], (found["apart"] or found["named"] or "")
        unit = "" if unit in ("1", "-") else re.sub("^(rad|Np)/", "1/", unit)
        unit = re.sub("(?i:ohms?)|Ω", "Ohm", re.sub("(?i)hz", "Hz", unit))
    text = _respelled(text)
    said = frozenset(parts_in(text))
    # What is left is the name, once the brackets and commas that held those words are gone.
    name = re.sub(r"[/,.] *\0|\0 ?[.:]", "\0", _WORD.sub("\0", text.replace("dB20", "dB")))
    name = re.sub(r"[(\[][\0 ,]*[)\]]", "", re.sub(r"\0 *[(\[](.*?)[)\]](?![)\],])", r" \1", name))
    name = " ".join(name.replace("\0", " ").lower().split())
    name = "f" if name in ("f(z)", "fz", "value", "val") else name
    if said not in _MEANINGS or not _NAME.fullmatch(name) or _FUNCTION.search(name):
        return None
    part, angle = _MEANINGS[said]
    if not part and name in ("x", "y"):
        return Heading("re" if name == "x" else "im", "x y", unit)
    if part not in ("", "re", "im") and (not _SYMBOL.fullmatch(name) or (angle and unit)):
        return None
    return Heading(part, name, angle or unit)


def parts_in(text: str) -> list[str]:
    """The parts and units of angle that a text speaks of, in its order."""
    words = _WORD.findall(_respelled(text))
    return [part for w in words for part, names in _PARTS.items() if w.lower() in names.split("|")]


def is_index(text: str) -> bool:
    """Whether a heading is that of the rows' numbers."""
    return text.lower().rstrip(".") in _INDEXES


def regroupings(line: str) -> list[list[str]]:
    """The ways to part a header at spaces, since a heading may hold spaces itself."""
    gaps = (r"\s+", r"\s{2,}", r"\s+(?![(\[])", rf"(?i)\s+(?=(?!db)(?:{_PART})(?![a-z])|\|\S)")
    return [re.split(gap, line.strip()) for gap in gaps]


def _respelled(text: str) -> str:
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text
