"""The measurements behind docs/benchmarks.md. Run: python -m benchmarks"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# The corpus of problems lives with the tests.
sys.path.append(str(ROOT / "tests"))
