import re
import tomllib
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[1]


def bounds(requirements):
    return dict(re.fullmatch(r"([\w-]+)(.*)", text).groups() for text in requirements)


def test_the_conda_environment_has_the_bounds_of_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = bounds(project["dependencies"] + project["optional-dependencies"]["dev"])
    wanted |= {"python": project["requires-python"], "pip": ""}
    *packages, rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = bounds(packages)
    assert listed == {name: wanted[name] for name in listed}
    assert {"numpy", "scipy", "pandas", "matplotlib", "statsmodels"} < set(listed)
    assert rest == {"pip": ["--editable .[dev]"]}


def test_the_snakefile_asks_for_the_declared_snakemake():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    least = bounds(project["dependencies"])["snakemake"].removeprefix(">=")
    assert f'min_version("{least}")' in (ROOT / "workflow/Snakefile").read_text()
