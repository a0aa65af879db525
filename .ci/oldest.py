"""Print pip constraints that pin each dependency to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parent.parent.joinpath("pyproject.toml").read_text())["project"]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for name, bounded, version in (requirement.partition(">=") for requirement in requirements):
        if bounded:
            print(f"{name.partition('[')[0]}=={version}")
