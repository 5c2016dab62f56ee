"""Problems with known answers: the paper's four, and eighteen of the kinds that users bring.

truth.json lists every zero and pole in each domain as [re, im, order]. The answers are closed
forms, or mpmath at 40 digits, with their completeness checked by dense winding counts.
"""

from . import hard, paper
from .case import CASES
from .score import TRUTH, judge, make_domain, run

__all__ = ["CASES", "TRUTH", "hard", "judge", "make_domain", "paper", "run"]
