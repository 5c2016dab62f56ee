"""A report as a list of blocks, and its two forms: plain text and HTML."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

# Prose is wrapped to fit a terminal beside the widest table of points.
TEXT_WIDTH = 100
# A notebook shows a table with more rows than this in a box that scrolls.
UNSCROLLED_ROWS = 25
SCROLL_STYLE = "max-height:32em;overflow:auto"


class Table(NamedTuple):
    """Cells under a header. A column with no content is left out."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def columns(self) -> list[tuple[str, ...]]:
        """The columns that have content, each with its heading first."""
        return [column for column in zip(self.header, *self.rows, strict=True) if any(column[1:])]


class Section(NamedTuple):
    """A heading and the list below it."""

    heading: str
    items: Sequence[str] = ()


Block = Table | Section


def as_text(blocks: Sequence[Block]) -> str:
    """The report for a terminal or a log."""
    written = (_text_table(b) if isinstance(b, Table) else _text_section(b) for b in blocks)
    return "\n\n".join(filter(None, written))


def as_html(blocks: Sequence[Block]) -> str:
    """The report for a notebook."""
    written = (_html_table(b) if isinstance(b, Table) else _html_section(b) for b in blocks)
    return "<div>\n" + "\n".join(filter(None, written)) + "\n</div>"


def _text_table(table: Table) -> str:
    padded = []
    for column in table.columns():
        width = max(map(len, column))
        padded.append([cell.rjust(width) for cell in column])
    return "\n".join("  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _text_section(section: Section) -> str:
    wrapper = textwrap.TextWrapper(
        TEXT_WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join([section.heading, *map(wrapper.fill, section.items)])


def _html_table(table: Table) -> str:
    if not table.rows:
        return ""
    header, *rows = zip(*table.columns(), strict=True)
    body = "\n".join(f"<tr>{_tagged('td', row)}</tr>" for row in rows)
    style = f' style="{SCROLL_STYLE}"' if len(rows) > UNSCROLLED_ROWS else ""
    return (
        f'<div{style}><table style="font-family:monospace;text-align:right">\n'
        f"<thead><tr>{_tagged('th', header)}</tr></thead>\n<tbody>\n{body}\n</tbody></table></div>"
    )


def _html_section(section: Section) -> str:
    items = f"<ul>{_tagged('li', section.items)}</ul>" if section.items else ""
    return f"<p>{_tagged('strong', [section.heading])}</p>{items}"


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text, quote=False)}</{tag}>" for text in texts)
