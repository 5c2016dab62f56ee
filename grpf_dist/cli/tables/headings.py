"""What a column's heading says: which part of which quantity."""

import re
from typing import NamedTuple

# In order of precedence, since "Re z (rad/s)" is no phase and "magnitude (dB)" no magnitude.
_PARTS = {
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "db": {"db"},
    "magnitude": {"mag", "magnitude", "abs", "absolute", "amp", "ampl", "amplitude", "modulus"}
    | {"module", "betrag", "gain"},
    "phase": {"phase", "ph", "arg", "argument", "angle", "ang", "phi", "theta", "winkel"},
}
_ANGLES = {"deg": {"deg", "degs", "degree", "degrees"}, "rad": {"rad", "rads", "radian", "radians"}}
_FILLERS = {"part", "of", "in", "lin", "linear", "1", "s", "m", "cm", "mm", "um", "nm", "ev", "ohm"}
_KNOWN = _FILLERS.union(*_PARTS.values(), *_ANGLES.values())
_HERTZ = re.compile(r"[kmgt]?hz")
# These make a column some function of a part, such as its logarithm or square.
_FUNCTIONS = {"log", "log10", "ln", "squared", "sq", "conj"}
_INDEXES = {"", "#", "index", "idx", "id", "n", "no", "row", "unnamed: 0"}
_SPELLINGS = [
    (re.compile(pattern), text)
    for pattern, text in (
        (r"\|(.+)\|", r" abs \1 "),
        (r"\^2|²", " squared "),
        ("°", " deg "),
        ("∠", " phase "),
        (r"db(?:20)?", " db "),
        (r"\b(re|im|real|imag|abs|arg|mag)([zf])\b", r"\1 \2"),
        (r"\b([zf])(re|im|real|imag)\b", r"\1 \2"),
        (r"^([zf]) ?r$", r"\1 re"),
        (r"^([zf]) ?i$", r"\1 im"),
    )
]


class Heading(NamedTuple):
    """A heading, taken apart.

    Attributes
    ----------
    part : str
        "re", "im", "magnitude", "db" or "phase"; "other" for a function of one; or empty.
    subject : str
        The rest of the name, without units.
    angle : str
        "deg", "rad" or empty.
    """

    part: str
    subject: str
    angle: str = ""


def heading(text: str) -> Heading:
    """Read a heading such as "Re z", "f_im", "|S11| (dB)" or "phase [deg]"."""
    text = re.sub(r"(?<=[a-z])(?=Re|Im|Deg|Rad|Mag|Phase)", " ", text).lower().replace("_", " ")
    for pattern, spelling in _SPELLINGS:
        text = pattern.sub(spelling, text)
    words = re.findall(r"[^\W_]+", text)
    subject = " ".join(w for w in words if w not in _KNOWN and not _HERTZ.fullmatch(w))
    subject = "f" if subject in ("f z", "fz", "value", "val") else subject
    part = next((part for part, names in _PARTS.items() if not names.isdisjoint(words)), "")
    angle = next((unit for unit, names in _ANGLES.items() if not names.isdisjoint(words)), "")
    if not part and subject in ("x", "y"):
        return Heading("re" if subject == "x" else "im", "x y")
    if part != "db" and not _FUNCTIONS.isdisjoint(words):
        return Heading("other", subject)
    if not part and angle and "s" not in words and "m" not in words:
        part = "phase"
    return Heading(part, subject, angle)


def is_index(text: str) -> bool:
    """Whether a heading is that of the rows' numbers."""
    return text.lower().rstrip(".") in _INDEXES


def regroupings(line: str) -> list[list[str]]:
    """The ways to part a header at spaces, since a heading may hold spaces itself."""
    parts = "|".join(sorted(set().union(*_PARTS.values()) - {"db"}))
    gaps = (r"\s+", r"\s{2,}", r"\s+(?![(\[])", rf"(?i)\s+(?=(?:{parts})(?![a-z])|\|\S)")
    return [re.split(gap, line.strip()) for gap in gaps]
