"""Every kind of problem in the corpus, with both methods."""

import pytest
from corpus import CASES, TRUTH, run


@pytest.mark.parametrize("name", CASES)
def test_guided_is_exact_and_never_much_dearer_than_classic(name):
    guided, classic = (run(CASES[name], TRUTH[name], method=m) for m in ("guided", "classic"))
    assert guided.verdict == "exact", guided.detail
    if name == "graphene":  # its clusters that cancel are beyond the paper's method
        assert classic.detail.startswith("10/16 found, 0 false")
    else:
        assert classic.verdict == "exact", classic.detail
    assert guided.evaluations <= 1.2 * classic.evaluations


@pytest.mark.parametrize("name", CASES)
def test_guided_is_exact_with_no_step_given(name):
    score = run(CASES[name], TRUTH[name], step=None)
    assert score.verdict == "exact", score.detail
