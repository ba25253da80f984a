"""The whole study verifies in every environment that we declare: `make test-environments`."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__

from tailtree.study.verification.differences import tolerance
from tailtree.study.verification.reference import Reference

ROOT = Path(__file__).parents[2]
HOOKS = Path(__file__).parent / "hooks"
REFERENCE = Reference(ROOT / "config/reference")
IN_FULL = "Verified in full: all 32 reference results were checked, and agree."
SAFETY_FACTOR = 100
SNAKEMAKE = f"{sys.executable} -m snakemake"


class Clone:
    """A copy of the files that git has or would take, with nothing installed."""

    def __init__(self, folder, danube):
        self.folder = folder
        listed = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
        for name in subprocess.check_output(listed, cwd=ROOT, text=True).splitlines():
            if (ROOT / name).is_file():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, folder / name)
        of_make = ("MAKEFLAGS", "MAKELEVEL", "MFLAGS")
        self.env = {key: value for key, value in os.environ.items() if key not in of_make}
        self.env |= {"TAILTREE_OFFLINE": "1", "TAILTREE_DANUBE": str(danube)}

    def run(self, commands, **env):
        done = subprocess.run(
            ["bash", "-e", "-c", commands],
            cwd=self.folder,
            env=self.env | env,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert done.returncode == 0, done.stdout[-5000:]
        return done.stdout


@pytest.fixture
def clone(tmp_path, danube_path):
    yield Clone(tmp_path / "clone", danube_path)
    shutil.rmtree(tmp_path)  # an environment takes over a gigabyte


@pytest.fixture(scope="module")
def movements():
    """For each environment, how far each table moved. `make measured` keeps them for the manual."""
    by_environment = {}
    yield by_environment
    if folder := os.environ.get("TAILTREE_MEASURED"):
        table = pd.DataFrame(by_environment).map(lambda share: f"{share:.0e}" if share else "0")
        table.rename_axis("table").to_csv(ROOT / folder / "arithmetic.csv", lineterminator="\n")


def largest_movement(ours, theirs):
    """Return the largest |ours − theirs| / tolerance over the numbers of a table."""
    shares = [0.0]
    for column in theirs:
        a, b = (pd.to_numeric(t[column], errors="coerce").to_numpy(float) for t in (ours, theirs))
        a, b = a[np.isfinite(b)], b[np.isfinite(b)]
        shares += list(np.abs(a - b) / tolerance(column, b))
    return max(shares)


@pytest.fixture
def check(clone, movements):
    def check(environment, output):
        assert output.splitlines()[-1] == IN_FULL, output
        movements[environment] = {
            name: largest_movement(
                pd.read_csv(clone.folder / "results" / name), pd.read_csv(REFERENCE.folder / name)
            )
            for name in REFERENCE.about["tables"]
            if name.endswith(".csv")
        }
        assert max(movements[environment].values()) <= 1 / SAFETY_FACTOR, movements[environment]

    return check


def test_the_commands_of_the_readme(clone, check):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    setup, uses = re.findall(r"```sh\n(.*?)```", readme, re.DOTALL)
    assert IN_FULL in clone.run(setup.splitlines()[0])
    activate, replicate, regenerate, extend = uses.split("\n\n")
    check("pinned", clone.run(f"{activate}\n{replicate}"))

    files = [clone.folder / path for path in re.findall(r"results/\S+", regenerate)]
    before = [(path.read_bytes(), path.stat().st_mtime) for path in files]
    assert clone.run(f"{activate}\n{regenerate}").count("Running 1 job;") == len(files) == 2
    for path, (content, time) in zip(files, before, strict=True):
        assert path.read_bytes() == content and path.stat().st_mtime > time

    more_k, more_n = extend.splitlines()[1:]
    for command, column, value in ((more_k, "k", 250), (more_n, "n", 2000)):
        output = clone.run(f"{activate}\n{command}")
        assert "Verified in part" in output and "simulation/gamma4" not in output
        summary = pd.read_csv(clone.folder / "results/simulation/psi4/summary.csv")
        assert value in set(summary[column])


def test_the_installation_of_the_tutorial(clone):
    page = (ROOT / "docs/study-tutorial.md").read_text(encoding="utf-8")
    (install,) = re.findall(r"```bash\n(.*?)```", page, re.DOTALL)
    use = "cd .. && tailtree init my-study && cd my-study && snakemake --cores 2 --dry-run"
    output = clone.run(f"{install}which snakemake\n{use}")
    assert str(clone.folder / ".venv/bin/snakemake") in output and "fit_batch" in output


def test_without_vector_instructions(clone, check):
    off = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    }
    check("no vectors", clone.run(f"{SNAKEMAKE} verify --cores 2", **off))


def test_with_other_last_bits(clone, check, movements):
    output = clone.run(f"{SNAKEMAKE} verify --cores 2", PYTHONPATH=str(HOOKS / "last_bits"))
    check("last bits", output)
    assert max(movements["last bits"].values()) > 0  # or the hook did nothing


def test_the_conda_environment(clone, check, tmp_path):
    command = (ROOT / "environment.yml").read_text().splitlines()[0].removeprefix("# ")
    assert f"`{command}`" in (ROOT / "docs/how-to/run-the-study.md").read_text(encoding="utf-8")
    clone.env["MAMBA_ROOT_PREFIX"] = str(tmp_path / "mamba")
    clone.run(command)
    check("conda", clone.run("micromamba run --name tailtree snakemake verify --cores 2"))


def test_the_lowest_versions(clone, check):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = project["dependencies"] + extras["parquet"] + extras["netcdf"]
    assert all(">=" in requirement for requirement in declared)
    assert project["requires-python"] == ">={}.{}".format(*sys.version_info)
    (clone.folder / "lowest.txt").write_text("\n".join(declared).replace(">=", "=="))
    clone.run(f"{sys.executable} -m venv .venv")
    clone.run(".venv/bin/pip install --constraint lowest.txt '.[parquet,netcdf]'")
    check("lowest", clone.run(".venv/bin/snakemake verify --cores 2"))
    clone.run(".venv/bin/pip install --constraint lowest.txt pytest odfpy openpyxl xlwt")
    harmless = "-W 'ignore:numpy.ndarray size changed'"  # NumPy itself hides it outside of tests
    clone.run(f".venv/bin/pytest {harmless} tests/io/reading/formats -k 'parquet or netcdf'")
    clone.run(".venv/bin/pytest tests/study/snakemake")


def test_other_random_streams_agree_within_monte_carlo_error(clone):
    output = clone.run(f"{SNAKEMAKE} verify --cores 2", PYTHONPATH=str(HOOKS / "other_streams"))
    assert "draws other random numbers" in output
    assert output.splitlines()[-1].startswith("Verified in part: 24 of the 32")
    ours, theirs = (
        pd.read_csv(folder / "simulation/gamma5/summary.csv")["mean"]
        for folder in (clone.folder / "results", REFERENCE.folder)
    )
    assert (ours != theirs).all()
