"""Imports run one way, and the package is light to import."""

import ast
import graphlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import grpf_dist as gd

PACKAGE = Path(gd.__file__).parent
# The modules beside the packages serve every part, but for those that run a search.
RUNNERS = {"solve", "sweep", "refine"}
SHARED = {path.stem for path in PACKAGE.glob("[!_]*.py")} - RUNNERS | {"parsing"}
SEARCH = SHARED | {"geometry", "results", "search"}
ALLOWED = {
    **dict.fromkeys(SHARED, SHARED),
    "results": SHARED | {"results", "geometry"},
    "geometry": SHARED | {"geometry"},
    **{part: SHARED | {"results", part} for part in ("functions", "evaluation")},
    "search": SEARCH,
    "continuation": SEARCH | {"continuation"},
    "solve": SEARCH | {"evaluation", "functions"},
    "refine": SEARCH | {"evaluation", "functions", "continuation", "solve"},
    "sweep": SEARCH | {"evaluation", "functions", "continuation", "solve", "refine"},
    "fitting": SEARCH | {"evaluation", "solve", "functions", "fitting"},
}
IMPURE = {"os", "time", "pathlib", "subprocess", "threading", "logging", "random", "sqlite3"}
NAMED_TUPLE = {"_asdict", "_fields", "_make", "_replace"}  # public, despite their looks


def module_name(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def parsed(sources):
    return {tuple(name.split(".")): ast.parse(text) for name, text in sources.items()}


# Each file's syntax, by its path within the package, as in ("results", "plots", "__init__").
TREES = {module_name(path): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def imported(file, tree):
    """The dotted path of all that a file imports, anywhere in it, from the top."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = (gd.__name__, *file[: len(file) - node.level]) if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ((*base, *module, alias.name) for alias in node.names)


def own_imports(file, trees):
    """The files of the package that a file imports, each with the name taken from it."""
    for top, *path in imported(file, trees[file]):
        if top == gd.__name__:
            options = [(*path,), (*path, "__init__"), (*path[:-1],), (*path[:-1], "__init__")]
            yield next(option for option in options if option in trees), (path or [top])[-1]


def check_for_circles(trees):
    graph = {file: {other for other, _ in own_imports(file, trees)} for file in trees}
    graphlib.TopologicalSorter(graph).prepare()


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE


def trespasses(trees):
    """Each file that uses a private name of another part, with that name."""
    owners = defaultdict(set)
    for file, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
                owners[node.name].add(file[0])
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                if isinstance(node, ast.Name):
                    owners[node.id].add(file[0])
                elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                    owners[node.attr].add(file[0])
    for file, tree in trees.items():
        foreign = {name for other, name in own_imports(file, trees) if other[0] != file[0]}
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and file[0] not in (owners[node.attr] or file[:1]):
                foreign.add(node.attr)
        yield from ((".".join(file), name) for name in sorted(filter(is_private, foreign)))


def test_imports_run_one_way_and_the_search_is_pure():
    for file, tree in TREES.items():
        if file[0] not in ("cli", "__init__", "__main__"):
            assert {other[0] for other, _ in own_imports(file, TREES)} <= ALLOWED[file[0]], file
        if file[0] in ("geometry", "search", "continuation"):
            assert not {path[0] for path in imported(file, tree)} & IMPURE, file


def test_no_files_import_each_other_in_a_circle():
    check_for_circles(TREES)


def test_no_part_reaches_for_anothers_private_names():
    assert list(trespasses(TREES)) == []


def test_a_hidden_circle_and_a_trespass_would_be_seen():
    trees = parsed(
        {
            "a.one": "if TYPE_CHECKING:\n from .two import Two\nclass One:\n _mine = 1",
            "a.two": "def late():\n from . import one\n return one.One._mine",
            "b": "from grpf_dist.a.two import _hidden\nthing._mine",
        }
    )
    with pytest.raises(graphlib.CycleError):
        check_for_circles(trees)
    assert list(trespasses(trees)) == [("b", "_hidden"), ("b", "_mine")]


def test_importing_loads_nothing_heavy():
    code = "import sys, grpf_dist; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "grpf_dist" in loaded
    assert not {"distributed", "dask", "matplotlib", "scipy", "skrf"} & set(loaded)
