"""Sharing work among processes, and showing its progress."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest

import tailtree as tt
from tailtree import _workers
from tailtree._workers import each, using
from tailtree.cli import main

pytestmark = [
    pytest.mark.filterwarnings("ignore::tailtree.DataWarning"),
    pytest.mark.skipif(sys.platform != "linux", reason="it forks"),
]
SLEEPERS = """
import time
from tailtree._workers import each, using
with using(2):
    each("sleeping", [lambda: time.sleep({seconds})] * {count}, slow=True)
"""


@pytest.fixture
def eager(monkeypatch):
    """Share out even the quickest work. Returns how many workers each call started."""
    started, share = [], _workers._from_workers
    monkeypatch.setattr(_workers, "_WORTH_A_WORKER", {"fork": 1e-4, "spawn": 1e-4})
    monkeypatch.setattr(
        _workers, "_from_workers", lambda *given: started.append(given[-1]) or share(*given)
    )
    return started


@pytest.fixture
def gappy(river):
    table = river.iloc[:, :4].copy()
    table.iloc[:3000, 1] = table.iloc[5000:9000:7, 2] = np.nan
    return table


def test_results_keep_their_order_and_no_worker_is_left():
    def piece(number):
        time.sleep(0.01 * (number % 3))
        return number, os.getpid()

    with using(3):
        numbers, processes = np.transpose(
            each("", [partial(piece, i) for i in range(9)], slow=True)
        )
    assert list(numbers) == list(range(9))
    assert len(set(processes) - {os.getpid()}) == 3
    assert not multiprocessing.active_children()


def test_quick_work_and_a_caller_who_asks_for_nothing_start_no_worker(monkeypatch):
    assert set(each("", [os.getpid] * 4, slow=True)) == {os.getpid()}
    monkeypatch.setitem(_workers._WORTH_A_WORKER, "fork", 60)
    with using(4):
        assert set(each("", [os.getpid] * 100)) == {os.getpid()}


def test_the_first_error_in_order_is_raised():
    def piece(number):
        time.sleep(0.2 * (number == 1))
        if number:
            raise ValueError(f"piece {number}")

    with using(3), pytest.raises(ValueError, match="piece 1"):
        each("", [partial(piece, i) for i in range(6)], slow=True)


def test_a_result_that_cannot_be_sent_is_made_here():
    with using(2):
        assert [f() for f in each("", [lambda: lambda: 7] * 3, slow=True)] == [7, 7, 7]


def test_a_killed_worker_is_an_error_and_no_hang():
    with using(2), pytest.raises(ChildProcessError, match="memory; use fewer with --workers"):
        each("", [lambda: os.kill(os.getpid(), signal.SIGKILL)] * 2, slow=True)


def test_the_cores_follow_a_containers_quota(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8))
    monkeypatch.setattr(_workers, "_CPU_QUOTA", tmp_path / "cpu.max")
    for text, cores in {"max 100000": 8, "250000 100000": 3, "1600000 100000": 8}.items():
        (tmp_path / "cpu.max").write_text(text)
        assert _workers.available_cores() == cores


@pytest.mark.parametrize("workers", [0, -2, 1.5, "all"])
def test_a_number_of_no_use_is_refused(river, workers):
    with pytest.raises(ValueError, match="workers must be"):
        tt.analyse(river, workers=workers)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_an_analysis_is_the_same_for_any_number(gappy, eager, monkeypatch, method):
    monkeypatch.setattr(_workers, "_START_METHOD", method)
    options = {"incomplete": "pairwise", "dependence": "auto", "decluster": 9, "bootstrap": 6}
    alone = tt.analyse(gappy, **options).to_json()
    assert not eager
    assert tt.analyse(gappy, **options, workers=2).to_json() == alone
    assert eager == ([2, 2] if method == "fork" else [2])  # the margins need a fork


def test_the_commands_write_the_same_for_any_number(gappy, eager, tmp_path, capsys):
    gappy.iloc[:8000, :3].to_csv(file := tmp_path / "river.csv")
    common, outputs = [str(file), "--incomplete", "pairwise", "--decluster", "9"], []
    for workers in "13":
        out = tmp_path / "fit"
        assert not main(["fit", *common, "--bootstrap=5", f"--out={out}", f"--workers={workers}"])
        capsys.readouterr()
        assert not main(["compare", *common, f"--workers={workers}"])
        outputs.append([capsys.readouterr().out, {f.name: f.read_bytes() for f in out.iterdir()}])
        assert bool(eager) == (workers == "3")
    assert outputs[0] == outputs[1] and len(pd.read_csv(out / "edges.csv")) == 2


def test_the_scores_are_the_same_for_any_number(sample, tmp_path, capsys):
    sample.iloc[:, :3].to_csv(file := tmp_path / "sample.csv")
    shown = [(main(["score", str(file), f"--workers={n}"]), capsys.readouterr()) for n in (1, 2)]
    assert shown[0] == shown[1] and "all3" in shown[0][1].out


@pytest.mark.parametrize(
    ("stop", "seconds"),
    [
        (os.killpg, 600),  # Ctrl-C reaches the whole group
        (os.kill, 600),  # a notebook may tell the parent alone
        (lambda process, _: os.kill(process, signal.SIGKILL), 0.1),
    ],
)
def test_stopping_the_parent_stops_the_workers(stop, seconds):
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    script += SLEEPERS.format(seconds=seconds, count=10_000)
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, start_new_session=True
    ) as parent:
        while parent.poll() is None and len(psutil.Process(parent.pid).children()) < 2:
            time.sleep(0.05)
        time.sleep(0.3)
        stop(parent.pid, signal.SIGINT)
        _, errors = parent.communicate(timeout=60)  # the workers hold the pipe while they live
    assert parent.returncode < 0 and errors.count(b"Traceback") <= 1


def test_a_long_step_shows_on_a_terminal_and_then_goes():
    import pty

    script = "from tailtree import _progress; _progress._PATIENCE = 0.1"
    command = [sys.executable, "-c", script + SLEEPERS.format(seconds=0.3, count=6)]
    screen, terminal = pty.openpty()
    subprocess.run(command, stderr=terminal, check=True)
    *lines, blank = filter(None, os.read(screen, 10_000).decode().split("\r"))
    os.close(screen)
    os.close(terminal)
    assert lines and all(re.fullmatch(r"sleeping \d/6 \.\.\. \d+ s *", line) for line in lines)
    assert blank == " " * len(lines[-1])
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
