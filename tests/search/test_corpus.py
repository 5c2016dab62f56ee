"""Every kind of problem in the corpus, with both methods."""

from statistics import geometric_mean, median

import pytest
from corpus import CASES, TRUTH, run
from problems import slow_if

# Their steps make large meshes. With no step they are quick.
LARGE = {"plasma_z_overflow", "fibre_leaky", "thin_bessel", "log_cut", "delay_combustor"}
# These are run by both methods in test_paper.py too.
PAPER = {name for name, case in CASES.items() if case.kind == "paper"}


@pytest.mark.parametrize("name", slow_if(CASES, LARGE | PAPER))
def test_guided_is_exact_and_never_much_dearer_than_classic(name):
    guided, classic = (run(CASES[name], TRUTH[name], method=m) for m in ("guided", "classic"))
    assert guided.verdict == "exact", guided.detail
    assert classic.verdict == "exact", classic.detail
    assert guided.evaluations <= 1.2 * classic.evaluations


def test_with_no_step_guided_is_exact_and_cheap():
    scores = {name: run(CASES[name], TRUTH[name], step=None) for name in CASES}
    assert {name: s.detail for name, s in scores.items() if s.verdict != "exact"} == {}
    assert geometric_mean(s.evaluations for s in scores.values()) <= 160
    assert median(s.rounds for s in scores.values()) <= 5
