"""The hardware and versions that the figures belong to."""

import platform
import re
from importlib import metadata
from pathlib import Path

import loky

PACKAGES = ("numpy", "scipy", "distributed", "grpfpy", "cxroots", "diffaaable")


def processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"no {package}"


def describe() -> str:
    return (
        f"Measured on {loky.cpu_count()} cores ({processor()}) under {platform.system()}, "
        f"with Python {platform.python_version()},\n{', '.join(map(version, PACKAGES))}."
    )
