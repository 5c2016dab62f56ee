"""Make NumPy round alike on every x86-64 processor with AVX2: ``python kernels.py SCRIPT``.

The last bits of a model place the next samples, so the counts of a hard problem differ with the
vector instructions in use. The tests and the manual state counts, and so choose the same ones.
"""

import os
import subprocess
import sys

LIST = "import numpy; print(*numpy.show_config('dicts')['SIMD Extensions'].get('found', []))"


def pin():
    """Choose the kernels of this process and its children, unless NumPy has chosen already."""
    if "numpy" in sys.modules:
        return
    found = subprocess.check_output([sys.executable, "-c", LIST], text=True).split()
    if {"AVX2", "X86_V3"} & set(found):
        os.environ.setdefault("OPENBLAS_CORETYPE", "Haswell")
    if wider := [name for name in found if name.startswith(("AVX512", "X86_V4"))]:
        os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", " ".join(wider))


if __name__ == "__main__":
    pin()
    sys.exit(subprocess.call([sys.executable, *sys.argv[1:]]))
