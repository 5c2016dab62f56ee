"""Code from a user's script, module or notebook, loaded where its file cannot be imported."""

import sys
import types

import pytest

import grpf_dist as gd

pytestmark = pytest.mark.parametrize("workers", ["client"], indirect=True)

# Each gives 0.3 at z = 0.5, and all but the last only with the precision that it sets.
MODELS = {
    "module": """
import mpmath
mpmath.mp.dps = 50
def f(z): return (mpmath.besselj(0, 0) + mpmath.mpf("6e-31") - 1) * 10**30 * z
""",
    "names": """
from mpmath import *
from mpmath import iv, mp
mp.dps = 50
SMALL, A, ONE = mpf("6e-31"), matrix([[1, 0], [0, 1]]), mpc(1)
def f(z): return (det(A * ONE) + SMALL + cos(pi)) * 10**30 * z * mp.one * float(iv.mpf(1).a)
""",
    "own context": """
from mpmath import mp
ctx = mp.clone()
ctx.dps = 50
ONE = ctx.mpf(1)
def f(z): return (ONE + 6e-31 - ctx.exp(0)) * 10**30 * z
""",
    "scipy": """
import functools, math, scipy.linalg
from scipy.special import gamma
@functools.cache
def area(z): return gamma(z) ** 2
def f(z): return 0.3 * area(z) / math.pi * scipy.linalg.det([[1]])
""",
}


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Run a source as a script, a module or a notebook's cell would be, and give its module."""
    import mpmath

    def run(source, place):
        module = types.ModuleType("my_model" if place == "module" else "__main__")
        if place != "notebook":
            module.__file__ = str(tmp_path / "my_model.py")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(source, vars(module))
        return module

    with mpmath.workdps(15):
        yield run


@pytest.mark.parametrize("place", ["script", "module", "notebook"])
@pytest.mark.parametrize("model", MODELS)
def test_f_from_real_packages(workers, define, model, place):
    f = define(MODELS[model], place).f
    with gd.Evaluator(workers) as evaluator:
        assert evaluator.map(f, [0.5])[0] == complex(f(0.5 + 0j)) == pytest.approx(0.3)


def test_a_setup_can_set_a_variable_of_the_users_module(workers, define):
    model = define("SHIFT = 1\ndef f(z): return z + SHIFT", "module")
    with gd.Evaluator(workers, setup=lambda: setattr(model, "SHIFT", 5)) as evaluator:
        assert evaluator.map(model.f, [1]) == 6
        assert evaluator.map(lambda z: -model.f(z), [1]) == -6
    assert model.SHIFT == 1


def test_only_a_missing_package_is_blamed_on_one(workers):
    class Model:
        def __reduce__(self):
            return int, ("no number",)

        def __call__(self, z):
            return z

    with gd.Evaluator(workers) as evaluator, pytest.raises(gd.EvaluationError) as caught:
        evaluator.map(Model(), [1])
    assert "could not load f: ValueError" in str(caught.value)
    assert "installed" not in str(caught.value)
