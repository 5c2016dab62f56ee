"""Run the Python in the README and the manual, and put what it prints and draws in the pages.

A page's Python blocks make one script. A text block right after one holds its output, or as many
lines of it as stand before "...". A picture that the script saves is the one of that name in
docs/images. tests/test_docs.py holds the pages to all this.
"""

import inspect
import os
import re
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import grpf_dist as gd

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```python\n(?P<code>(?s:.*?))^```\n"
    r"(?:\n```text\n(?P<output>(?s:.*?))^```\n)?",
    re.M,
)
SEPARATOR = "--- end of a block ---"
WIDTH = 96


def blocks(page):
    return list(BLOCK.finditer(page.read_text("utf-8")))


def run(page, folder):
    """Run a page in a folder. Give each block that shows its output, with what it should show."""
    found = blocks(page)
    script = Path(folder, "page.py")
    script.write_text(f"print({SEPARATOR!r})\n".join(block["code"] for block in found), "utf-8")
    env = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, script], cwd=folder, env=env, capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        raise RuntimeError(f"the code of {page.name} failed:\n{done.stderr}")
    pairs = zip(found, done.stdout.split(SEPARATOR + "\n"), strict=True)
    return [(block, _like(block["output"], printed)) for block, printed in pairs if block["output"]]


def _like(shown, printed):
    if shown.endswith("...\n"):
        return "".join(printed.splitlines(keepends=True)[: shown.count("\n") - 1]) + "...\n"
    return printed


def signatures():
    """How each public function and class is called."""
    lines = []
    for name in sorted(gd.__all__, key=lambda name: not name.islower()):
        if not name.endswith(("Error", "Warning", "Result")):
            signature = inspect.signature(getattr(gd, name))
            plain = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
            line = f"{name}{inspect.Signature(plain)}"
            lines.append(textwrap.fill(line, WIDTH, subsequent_indent=" " * (len(name) + 1)))
    return "```text\n" + "\n".join(lines) + "\n```\n"


def shrink(source, target):
    """Copy a picture with a palette, which makes the file much smaller."""
    from PIL import Image

    Image.open(source).convert("RGB").quantize().save(target, optimize=True)


def refresh(page):
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for block, output in reversed(run(page, folder)):
            text = text[: block.start("output")] + output + text[block.end("output") :]
        for picture in Path(folder).glob("*.png"):
            if f"images/{picture.name}" in text:
                shrink(picture, IMAGES / picture.name)
    if page.name == "api.md":
        text = text[: text.rindex("```text")] + signatures()
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for page in [Path(name) for name in sys.argv[1:]] or filter(blocks, PAGES):
        refresh(page)
