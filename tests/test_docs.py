"""The code in the README and the manual runs and prints what they show, and their links hold."""

import re
import runpy
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pytest

import grpf_dist as gd

ROOT = Path(__file__).parents[1]
pages = SimpleNamespace(**runpy.run_path(str(ROOT / "tools" / "pages.py")))
PAGES = pages.PAGES

NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")
# A count of evaluations and an error bound change with the processor's rounding.
COUNT = re.compile(r"(\d+) evaluations")
RADIUS = re.compile(r" \de[-+]\d+ ")


def agrees(shown, printed):
    """Whether two outputs are the same, but for what another platform's rounding can change."""
    old, new = shown.splitlines(), printed.splitlines()
    counts = zip(*(map(int, COUNT.findall(text)) for text in (shown, printed)), strict=False)
    costs_agree = all(max(pair) < 2 * min(pair) for pair in counts)
    return costs_agree and len(old) == len(new) and all(map(lines_agree, old, new))


def lines_agree(old, new):
    if re.findall("[A-Za-z]{2,}", old) != re.findall("[A-Za-z]{2,}", new):
        return False
    old, new = (numbers(RADIUS.sub(" ", COUNT.sub("", line))) for line in (old, new))
    return len(old) == len(new) and all(map(numbers_agree, old, new))


def numbers(line):
    return [Decimal(word.replace(",", "")) for word in NUMBER.findall(line)]


def numbers_agree(a, b):
    """Whole numbers are equal, and the last digit of any other may differ."""
    last = max(a.as_tuple().exponent, b.as_tuple().exponent)
    return abs(a - b) < Decimal(10) ** (last + bool(last))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(pages.blocks, PAGES)), ids=lambda page: page.name)
def test_the_code_runs_and_prints_what_the_page_shows(page, tmp_path):
    for block, printed in pages.run(page, tmp_path):
        assert agrees(block["output"], printed), f"run `make refresh-docs`; it prints\n{printed}"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("0.1234", "0.1236", True),
        ("100 evaluations", "130 evaluations", True),
        ("6e-10", "4e+00", True),
        ("0.1234", "0.1334", False),
        ("100 evaluations", "250 evaluations", False),
        ("root 1", "root 2", False),
        ("root", "pole", False),
    ],
)
def test_only_rounding_is_allowed_for(old, new, same):
    shown = "root 1 0.1234 6e-10 2.5\n100 evaluations"
    assert agrees(shown, shown.replace(old, new)) is same


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_api_page_has_every_public_name_and_signature():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in gd.__all__ if f"`{name}" not in text] == []
    assert pages.signatures() in text, "run `make refresh-docs`"
