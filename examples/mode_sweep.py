"""The loaded circular guide against frequency: two real modes merge into a complex pair.

    python examples/mode_sweep.py

The modes meet near 3.2 GHz. At that exceptional point neither can be told from the other,
which the sweep says in a note and a warning. The picture needs matplotlib.
"""

import runpy
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import grpf_dist as gd

f = runpy.run_path(str(Path(__file__).with_name("complex_modes.py")))["f"]  # f(z, frequency)

DOMAIN = gd.Rectangle((0.1, 0.505), (-0.12, 0.12))
FREQUENCIES = np.linspace(2.5e9, 4.5e9, 41)  # Hz

if __name__ == "__main__":
    result = gd.sweep(f, DOMAIN, FREQUENCIES, tol=1e-9, vectorized=True)
    print(result)
    figure, axes = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for ax, part in zip(axes, ("real", "imag"), strict=True):
        result.plot(ax, part=part).set_xlabel("frequency (Hz)")
    figure.savefig("mode_sweep.png")
    print("The picture is in mode_sweep.png.")
