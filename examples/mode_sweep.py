"""The dispersion diagram of the loaded circular guide, from 2.5 to 6 GHz.

    python examples/mode_sweep.py

The sweep chooses its own frequencies. At 3.248 GHz two evanescent modes merge into a complex pair.
At 5.380 GHz that becomes two propagating modes, one of them a backward wave, whose cut-off is at
5.408 GHz. At these exceptional points neither mode can be told from the other, which the sweep
says in notes and a warning. The picture needs matplotlib.
"""

import runpy
from pathlib import Path

from matplotlib import pyplot

import grpf_dist as gd

f = runpy.run_path(str(Path(__file__).with_name("complex_modes.py")))["f"]  # f(z, frequency)

DOMAIN = gd.Disk(0, 1)
BAND = (2.5e9, 6e9)  # Hz

if __name__ == "__main__":
    result = gd.sweep(f, DOMAIN, between=BAND, curve_tol=1e-6, vectorized=True)
    print(result)
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 5.5), layout="constrained")
    result.plot(left, part="real", xlabel="frequency (Hz)", ylabel="attenuation, Re z")
    result.plot(right, part="imag", xlabel="frequency (Hz)", ylabel="phase constant, Im z")
    figure.savefig("mode_sweep.png")
    print("The picture is in mode_sweep.png.")
