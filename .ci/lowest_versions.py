"""Print the lowest version that pyproject.toml allows of each library that the product uses."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = [project["optional-dependencies"][extra] for extra in ("circuits", "plot")]
for requirements in [project["dependencies"], *extras]:
    for requirement in requirements:
        name, lowest = requirement.split(">=")
        print(f"{name}=={lowest}")
