import re
import subprocess
import sys
from pathlib import Path

import pytest

from tailtree.study.settings import affordable
from tailtree.study.settings.schema import ConfigError


@pytest.fixture
def scenario(settings, monkeypatch):
    monkeypatch.setattr(affordable, "memory_limit", lambda: 4000)
    return lambda **entry: settings({"scenarios": {"gamma4": entry}}).scenarios["gamma4"]


def tree(d):
    return {"random": {"kind": "tree", "d": d, "seed": 1}}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"model": tree([10, 2500])}, "one replication with n = 1,000 and d = 2,500 .* lower n or"),
        ({"n": [10**8]}, "one replication with n = 100,000,000 and d = 10 needs about 40 GB"),
        ({"model": tree(1500)}, "a batch of 300 replications .* lower batch_size"),
        ({"replications": 10**8}, "summary of 100,000,000 replications .* allows 4.0 GB"),
    ],
)
def test_what_cannot_fit_is_refused(scenario, entry, message):
    grid = scenario(**entry)
    with pytest.raises(ValueError, match=f"scenarios.gamma4: .*{message}"):
        affordable.check_summary_fits(grid)
        affordable.check_batches_fit(grid, dict.fromkeys(grid.cells(), 300), 300)


def test_a_model_that_cannot_fit_is_refused_before_it_is_built(scenario):
    with pytest.raises(ConfigError, match="a model with d = 50,000 needs about 125 GB"):
        scenario(model=tree(50_000))


def test_only_a_long_run_gets_a_notice(scenario):
    def notice(count):
        return affordable.cost_notice(scenario(), {"n1000_noise-2": count}, 300, 2, Path("absent"))

    assert notice(300) == ""
    assert re.search(
        r"3,000,000 replications .* \d+ hours on 2 cores, \d+ GB of", notice(3 * 10**6)
    )
    assert "The disk has only" in notice(10**15)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore this limit")
def test_the_limit_obeys_ulimit():
    code = "from tailtree.study.settings.affordable import *; print(memory_limit())"
    command = ["sh", "-c", f'ulimit -v 3000000; exec "$0" -c "{code}"', sys.executable]
    assert int(subprocess.check_output(command)) == 3072
