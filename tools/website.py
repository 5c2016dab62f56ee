"""Gather the site's pages in build/pages, for Zensical. Run: make docs

To docs/ it adds what the repository holds elsewhere, so that nothing stands twice. The README is
the home page, the examples make the gallery, and the docstrings end the API page. A link to any
other file of the project leads to a page that shows it.
"""

import ast
import posixpath
import re
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "build" / "pages"
SHOWN = ("examples", "cluster", "LICENSE")
LANGUAGES = {".py": "python", ".sh": "sh", ".sbatch": "sh", ".m": "matlab"}
# Code is matched too, so that it can be passed over.
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?!\w+:|#)([^)#]+)", re.S)


def main():
    pages = {path.name: path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md")}
    pages |= {"index.md": (ROOT / "README.md").read_text("utf-8"), "gallery.md": gallery()}
    listed = re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text("utf-8"))
    if odd := set(pages) ^ set(listed):  # Zensical does not check this
        sys.exit(f"The pages and the nav in mkdocs.yml differ in: {', '.join(sorted(odd))}")
    pages["api.md"] = pages["api.md"].partition("## Signatures")[0] + reference()
    pages |= {f"source/{name}.md": listing(ROOT / name) for name in SHOWN}
    pages |= {f"source/{relative(path)}.md": listing(path) for path in scripts(ROOT / "examples")}
    pages |= {f"source/{relative(path)}.md": listing(path) for path in scripts(ROOT / "cluster")}
    shutil.rmtree(TARGET, ignore_errors=True)
    shutil.copytree(ROOT / "docs", TARGET)
    for name, markdown in pages.items():
        (TARGET / name).parent.mkdir(parents=True, exist_ok=True)
        (TARGET / name).write_text(relinked(name, markdown), "utf-8")


def relinked(name, markdown):
    """A page whose links lead to pages of the site."""
    folder = "" if name == "index.md" else posixpath.join("docs", posixpath.dirname(name))

    def moved(match):
        if match[1] is None:
            return match[0]
        target = posixpath.normpath(posixpath.join(folder, match[1]))
        if target == "README.md":
            target = "docs/index.md"
        elif target == "examples":
            target = "docs/gallery.md"
        elif not target.startswith("docs/"):
            target = f"docs/source/{target}.md"
        return "](" + posixpath.relpath(target, posixpath.join("docs", posixpath.dirname(name)))

    return CODE_OR_LINK.sub(moved, markdown)


def relative(path):
    return path.relative_to(ROOT).as_posix()


def scripts(folder):
    return sorted(path for path in folder.iterdir() if path.suffix in LANGUAGES)


def listing(path):
    """The page of a file, or of a folder."""
    if path.is_dir():
        body = "\n".join(f"- [{file.name}]({path.name}/{file.name}.md)" for file in scripts(path))
    else:
        body = f"````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text('utf-8')}````"
    return f"# {relative(path)}\n\n{body}\n"


def gallery():
    """Each example that solves something, by its docstring and its picture if it has one."""
    sections = ["# Gallery"]
    for path in sorted((ROOT / "examples").glob("*.py")):
        source = path.read_text("utf-8")
        if "import grpf_dist" in source:
            summary, _, rest = ast.get_docstring(ast.parse(source)).partition("\n")
            sections += [f"## {summary.rstrip('.')}"]
            if (ROOT / "docs" / "images" / f"{path.stem}.png").exists():
                sections.append(f"![{summary}](images/{path.stem}.png)")
            sections += [rest, f"[{relative(path)}](../{relative(path)})"]
    return "\n\n".join(sections)


def reference():
    """The directives from which mkdocstrings makes the reference."""
    import grpf_dist as gd

    functions = [name for name in gd.__all__ if name.islower()]
    errors = [name for name in gd.__all__ if name.endswith(("Error", "Warning"))]
    classes = [name for name in gd.__all__ if name not in functions + errors]
    parts = ("Point", "Unresolved", "Check", "Samples", "Round", "Timing")
    records = [f"results.records.{name}" for name in parts]
    groups = {
        "Functions": functions,
        "Classes": classes,
        "Parts of a result": [*records, "results.curves.Branch", "results.curves.Event"],
        "Parts of a wrapper": [
            "functions.determinant.NullVectors",
            "functions.sheets.SheetProduct",
        ],
        "Errors": errors,
    }

    def path(name):
        # In full, since `solve` and `sweep` are the names of modules too.
        return (
            f"{getattr(gd, name).__module__}.{name}" if name in gd.__all__ else f"grpf_dist.{name}"
        )

    return "\n\n".join(
        "\n\n".join([f"## {title}", *(f"::: {path(name)}" for name in names)])
        for title, names in groups.items()
    )


if __name__ == "__main__":
    main()
