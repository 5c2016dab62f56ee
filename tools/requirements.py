"""Print what the package and its plots require. With --lowest, pin each to its oldest version."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["plot"]:
    print(requirement.replace(">=", "==") if "--lowest" in sys.argv else requirement)
