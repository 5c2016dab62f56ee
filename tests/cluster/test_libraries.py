"""The settings of libraries that are too heavy for the other tests, made in a real script."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.cluster

# Each f has its root at 0.3, which is lost at the library's default precision.
MODELS = {
    "jax": """
import jax, jax.numpy as jnp
from jax.numpy import exp
jax.config.update("jax_enable_x64", True)
SMALL = jnp.array(3e-8)
@jax.jit
def f(z): return z - 1e7 * (exp(SMALL) - 1)
""",
    "flint": """
from flint import arb, ctx
ctx.dps = 50
def f(z): return z - float((arb("3e-31").exp() - 1) * 10**30) * ctx.dps / 50
""",
}
SOLVE = """
import grpf_dist as gd
results = [gd.solve(f, gd.Disk(0, 1), step=0.5, tol=1e-6, workers=w) for w in (None, 2, "dask:2")]
assert results[0] == results[1] == results[2]
print(results[0].roots[0].real)
"""


@pytest.mark.parametrize("library", MODELS)
def test_the_precision_reaches_the_workers(library, tmp_path):
    pytest.importorskip(library)
    (tmp_path / "script.py").write_text(MODELS[library] + SOLVE)
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"])
    assert float(printed) == pytest.approx(0.3, abs=1e-6)
