"""Imports run one way, and the package is light to import."""

import ast
import subprocess
import sys
from pathlib import Path

import grpf_dist as gd

PACKAGE = Path(gd.__file__).parent
SHARED = {"arrays", "errors", "values"}
SEARCH = SHARED | {"geometry", "results", "search"}
ALLOWED = {
    **dict.fromkeys(SHARED, SHARED),
    "results": SHARED | {"results", "geometry"},
    "geometry": SHARED | {"geometry"},
    **{part: SHARED | {"results", part} for part in ("functions", "evaluation")},
    "search": SEARCH,
    "continuation": SEARCH | {"continuation"},
    "solve": SEARCH | {"evaluation"},
    "sweep": SEARCH | {"evaluation", "continuation", "solve"},
}
IMPURE = {"os", "time", "pathlib", "subprocess", "threading", "logging", "random", "sqlite3"}


def imports(path):
    """The parts of the package, and the outside modules, that a file imports."""
    own, outside, folder = set(), set(), path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = folder[: len(folder) - node.level + 1]
            own |= {(*base, node.module or name.name)[0].split(".")[0] for name in node.names}
        elif isinstance(node, ast.ImportFrom):
            outside.add(node.module)
        elif isinstance(node, ast.Import):
            outside |= {name.name for name in node.names}
    return own, outside


def test_imports_run_one_way_and_the_search_is_pure():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        own, outside = imports(path)
        if part not in ("cli", "__init__", "__main__"):
            assert own <= ALLOWED[part], path
        if part in ("geometry", "search", "continuation"):
            assert not outside & IMPURE, path


def test_importing_loads_nothing_heavy():
    code = "import sys, grpf_dist; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "grpf_dist" in loaded
    assert not {"distributed", "dask", "matplotlib", "scipy"} & set(loaded)
