"""Tables, and the marked blocks of a page that hold them."""

from collections.abc import Iterable, Sequence


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(_line(head))
    print("|---" * len(head) + "|")
    for row in rows:
        print(_line(row))
    print()


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells) + " |"


def duration(seconds: float) -> str:
    milliseconds = 1000 * seconds
    if milliseconds < 999.5:
        return f"{milliseconds:.{int(milliseconds < 9.95)}f} ms"
    return f"{seconds:.{2 if seconds < 10 else 1}f} s"


def replace_block(page: str, name: str, text: str) -> str:
    """The page with `text` between the two marker comments of that name."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.partition(begin)
    _, closed, after = rest.partition(end)
    if not closed:
        raise ValueError(f"the page needs {begin} and then {end}")
    return f"{before}{begin}\n\n{text}\n\n{end}{after}"
