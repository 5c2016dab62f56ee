"""The files that a program needs beside it, and a hint about those that it was not given."""

import itertools
import os
import re
import shutil
import stat
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

# Up to this many bytes travel with f, so that workers need no shared folder. They are held in
# every worker's memory, so the larger files are copied from where they are.
MOST_CARRIED = 2**26
# A hint is looked for among this many entries of a folder.
MOST_NEIGHBOURS = 2000
# A shorter name without its suffix, as of f.m, is a word of any message.
SHORTEST_STEM = 2


class StagedFiles:
    """Files and folders, each of which is copied into every scratch folder under its own name."""

    def __init__(self, files: Iterable[str | os.PathLike[str]]) -> None:
        if isinstance(files, str | bytes | os.PathLike):
            raise TypeError(f"files must be a list of paths, such as [{os.fsdecode(files)!r}].")
        tops: dict[str, Path] = {}
        for file in files:
            path = Path(os.path.abspath(os.path.expanduser(file)))
            if not path.exists():
                raise ValueError(f"There is no file or folder {file} to bring to the program.")
            if tops.setdefault(path.name, path) != path:
                raise ValueError(f"Two of the files have the same name, {path.name}.")
        self.names = set(tops)
        entries = dict(pair for name, path in tops.items() for pair in _walk(Path(name), path))
        self._folders = [name for name, path in entries.items() if path.is_dir()]
        self._files: dict[Path, tuple[bytes | Path, int]] = {}
        room = MOST_CARRIED
        sizes = {name: path.stat() for name, path in entries.items() if path.is_file()}
        for name, status in sorted(sizes.items(), key=lambda item: item[1].st_size):
            room -= status.st_size
            content = entries[name].read_bytes() if room >= 0 else entries[name]
            self._files[name] = content, stat.S_IMODE(status.st_mode)

    def __contains__(self, name: str) -> bool:
        return Path(name) in self._files

    def unpack(self, folder: Path) -> None:
        """Copy them into a folder. They are not linked, lest a program change the originals."""
        for name in self._folders:
            (folder / name).mkdir()
        for name, (content, mode) in self._files.items():
            if isinstance(content, bytes):
                (folder / name).write_bytes(content)
            else:
                shutil.copyfile(content, folder / name)
            (folder / name).chmod(mode | stat.S_IWUSR)


def _walk(name: Path, path: Path, above: tuple[Path, ...] = ()) -> Iterator[tuple[Path, Path]]:
    if path.resolve() in above:  # a link back up
        return
    yield name, path
    if path.is_dir():
        for child in sorted(path.iterdir()):
            yield from _walk(name / child.name, child, (*above, path.resolve()))


def neighbours(argv: list[str]) -> dict[str, str]:
    """The files in the present folder and beside the program's script, by name."""
    scripts = [word for word in argv[1:] if os.path.isabs(word) and os.path.isfile(word)]
    found = {}
    for folder in [*map(os.path.dirname, scripts), os.curdir]:
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in itertools.islice(entries, MOST_NEIGHBOURS):
                if os.path.abspath(entry.path) not in argv:
                    found[entry.name] = os.path.normpath(entry.path)
    return found


def script_folders(argv: list[str]) -> dict[str, str]:
    """The variables that let a MATLAB or Octave script call its neighbours, as Python's can."""
    for word in argv:
        if word.endswith(".m") and os.path.isabs(word):
            return dict.fromkeys(("OCTAVE_PATH", "MATLABPATH"), os.path.dirname(word))
    return {}


def hint(candidates: dict[str, str], argv: Collection[str], said: str, folder: Path) -> str:
    """What to add, if a program that failed speaks of a file that was left behind."""
    absent = {name: path for name, path in candidates.items() if not (folder / name).exists()}
    for word in argv:
        if word in absent or (os.path.isfile(word) and not (folder / word).exists()):
            return (
                f". It ran in a scratch folder, so give {word!r} as an absolute path, or add "
                f"files=[{word!r}] (--files {word})"
            )
    words = {word.rstrip(".") for word in re.findall(r"(?<![\w/.-])(?:\./)?([\w.+-]+)", said)}
    # A script is called without its suffix, and is then quoted as a name that is not known.
    called = set(re.findall(rf"['\"`](\w{{{SHORTEST_STEM},}})['\"]", said))
    paths = sorted(p for name, p in absent.items() if name in words or Path(name).stem in called)
    if not paths:
        return ""
    return (
        f". It ran in a scratch folder, so if it needs {paths[0]}, add files=[{paths[0]!r}] "
        f"(--files {paths[0]})"
    )
