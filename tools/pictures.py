"""Draw the pictures of the manual that no page's own code draws."""

import contextlib
import io
import runpy
import tempfile
import warnings
from pathlib import Path

from matplotlib import pyplot
from pages import IMAGES, ROOT, shrink

import grpf_dist as gd

DOTS_AN_INCH = 100
PAIR_INCHES = (11, 5)


def save(ax, name):
    content = io.BytesIO()
    ax.figure.savefig(content, format="png", dpi=DOTS_AN_INCH, bbox_inches="tight")
    shrink(content, IMAGES / name)


def draw_example(path):
    """The picture that an example saves under its own name, or else that of its result."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            variables = runpy.run_path(str(path), run_name="__main__")
        picture = Path(f"{path.stem}.png")
        if picture.exists():
            shrink(picture, IMAGES / picture)
        else:
            save(variables["result"].plot(), picture)


def draw_layers():
    rational = runpy.run_path(str(ROOT / "examples" / "rational.py"))
    left, right = pyplot.subplots(1, 2, figsize=PAIR_INCHES, layout="compressed")[1]
    first = gd.solve(rational["f"], rational["DOMAIN"], step=0.25, tol=1, method="classic")
    first.plot(left, mesh=True, quadrants=True, candidates=True)
    final = gd.solve(rational["f"], rational["DOMAIN"], tol=1e-9)
    save(final.plot(right, zoom=1j, quadrants=True), "layers.png")


if __name__ == "__main__":
    draw_layers()
    for example in sorted((ROOT / "examples").glob("*.py")):
        if "import grpf_dist" in example.read_text("utf-8"):
            draw_example(example)
