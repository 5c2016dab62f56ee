"""Draw the pictures of the manual. From the project's root: python docs/images/draw.py"""

import io
import runpy
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from PIL import Image

import grpf_dist as gd

HERE = Path(__file__).parent
DOTS_AN_INCH = 100
PAIR_INCHES = (11, 5)


def example(name):
    return runpy.run_path(str(HERE.parents[1] / "examples" / f"{name}.py"))


def pair():
    return pyplot.subplots(1, 2, figsize=PAIR_INCHES, layout="compressed")[1]


def save(ax, name):
    """With a palette, the file is much smaller."""
    content = io.BytesIO()
    ax.figure.savefig(content, format="png", dpi=DOTS_AN_INCH, bbox_inches="tight")
    picture = Image.open(content).convert("RGB").quantize()
    picture.save(HERE / name, optimize=True)


modes, rational = example("complex_modes"), example("rational")

result = gd.solve(modes["f"], modes["DOMAIN"], step=modes["STEP"], tol=1e-9, vectorized=True)
save(result.plot(), "modes.png")

left, right = pair()
first = gd.solve(rational["f"], rational["DOMAIN"], step=0.25, tol=1, method="classic")
first.plot(left, mesh=True, quadrants=True, candidates=True)
final = gd.solve(rational["f"], rational["DOMAIN"], tol=1e-9)
save(final.plot(right, zoom=1j, quadrants=True), "layers.png")

left, right = pair()
values = np.linspace(-1, 1, 41)
curves = gd.sweep(lambda z, p: (z - p) * (z + p + 0.3j) - 0.1, gd.Disk(0, 1.5), values)
curves.plot(left)
save(curves.plot(right, part="plane"), "branches.png")

left, right = pair()
guide = example("mode_sweep")
merging = gd.sweep(guide["f"], guide["DOMAIN"], guide["FREQUENCIES"], vectorized=True)
merging.plot(left).set_xlabel("frequency (Hz)")
merging.plot(right, part="imag").set_xlabel("frequency (Hz)")
save(right, "mode_sweep.png")
