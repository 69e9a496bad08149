"""Print a pin on the lowest declared version of each dependency, and of the named extras'."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [entry for name in sys.argv[1:] for entry in project["optional-dependencies"][name]]
for requirement in project["dependencies"] + extras:
    if ">=" not in requirement:
        sys.exit(f"{requirement} declares no lowest version.")
    print(requirement.replace(">=", "=="))
