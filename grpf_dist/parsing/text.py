"""Text in any encoding and of any size, read in bounded memory."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

# No value is longer than this, with all its labels and padding.
LONGEST_LINE = 2**16
# What is read at a time, in bytes. These are multiples of 4, so that UTF-32 is cut whole.
CHUNK = 2**16
WINDOW = 2**22
# Windows share this much, so that a match of up to half as much lies whole in one of them.
OVERLAP = 2**18
# An error quotes this many characters of a line,
EXCERPT = 120
# and this many of the end of each stream: a screenful, where solvers say why.
QUOTED = 2000

_COLOUR = re.compile(r"\x1b\[[\d;]*[a-zA-Z]")
# UTF-32 first, since its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_MARK = "\ufeff"
_LINE_ENDS = ("\r\n", *"\r\v\f\x1c\x1d\x1e\x85\u2028\u2029")


def encoding_of(data: bytes) -> str:
    """UTF-16 or UTF-32 with its byte order, or else UTF-8, which stands for any code page."""
    for name in _WIDE_ENCODINGS:
        if data.startswith(_MARK.encode(name)):
            return name
    # Without a mark, UTF-16 shows as a zero in most of every second byte.
    even, odd = (data[start::2].count(0) > len(data) / 4 for start in (0, 1))
    if even == odd:
        return "utf-8"
    return "utf-16-be" if even else "utf-16-le"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends, from bytes in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    # Numbers are ASCII in every code page, and a replaced byte never reads as a digit.
    text = _plain(data.decode(encoding or encoding_of(data), errors="replace"))
    return text.removesuffix("\n")


def excerpt(text: str) -> str:
    """Text in quotes, cut short if it is long."""
    return repr(text) if len(text) <= EXCERPT else f"{text[:EXCERPT]!r}..."


def quote(title: str, text: str) -> str:
    """The end of a stream, for an error."""
    text = text.rstrip().lstrip("\0")  # Windows leaves zeros where a file was cut
    return f"\n--- {title} ---\n{'...' * (len(text) > QUOTED)}{text[-QUOTED:]}" if text else ""


def windows(path: Path, size: int = WINDOW) -> Iterator[tuple[str, bool]]:
    """Overlapping parts of a file from its end backwards, and whether each is its beginning."""
    with open(path, "rb") as file:
        encoding = encoding_of(file.read(CHUNK))
        end = path.stat().st_size
        while True:
            start = file.seek(max(0, end - size) // 4 * 4)
            yield decode(file.read(end - start), encoding), start == 0
            if start == 0:
                return
            end = start + OVERLAP


def tail(path: Path) -> str:
    """The end of a file, or nothing if there is no such file."""
    return next(windows(path, CHUNK))[0] if path.is_file() else ""


class Lines:
    """Splits a stream into lines as it arrives. One that is too long for a value is cut."""

    def __init__(self) -> None:
        self._decoder: codecs.IncrementalDecoder | None = None
        self._open = ""

    def feed(self, data: bytes) -> list[str]:
        """The lines that these bytes complete. No bytes mark the end of the stream."""
        if self._decoder is None:
            self._decoder = codecs.getincrementaldecoder(encoding_of(data))("replace")
        text = self._open + self._decoder.decode(data, final=not data) + "\n" * (not data)
        *lines, rest = _plain(text).split("\n")
        self._open = _cut(rest)
        return [_cut(line) for line in lines if line]

    @property
    def unfinished(self) -> str:
        """What has come since the last line's end."""
        return self._open


def lines_of(path: Path) -> Iterator[str]:
    """The lines of a file that are not empty."""
    lines = Lines()
    with open(path, "rb") as file:
        while data := file.read(CHUNK):
            yield from lines.feed(data)
    yield from lines.feed(b"")


def _cut(line: str) -> str:
    # The dots keep what is left from being read as a number.
    return line if len(line) <= LONGEST_LINE else f"{line[:EXCERPT]} ... {line[-EXCERPT:]}"


def _plain(text: str) -> str:
    text = _COLOUR.sub("", text).replace(_MARK, "").replace("\N{MINUS SIGN}", "-")
    for end in _LINE_ENDS:
        text = text.replace(end, "\n")
    return text.rstrip("\0").replace("\x1a", "")  # C's and DOS's end marks
