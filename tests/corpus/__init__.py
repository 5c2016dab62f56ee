"""Problems with known answers: the paper's four, and eighteen of the kinds that users bring.

truth.json lists every zero and pole in each domain as [re, im, order]. tools/truth.py makes it.
"""

from . import hard, paper
from .case import CASES
from .score import TRUTH, judge, make_domain, run

__all__ = ["CASES", "TRUTH", "hard", "judge", "make_domain", "paper", "run"]
