import msgspec
import pytest

from tailtree.study.simulation.progress import Status, status_path
from tailtree.study.snakemake.console import Console
from tailtree.study.snakemake.monitor import BatchJob, Monitor


@pytest.fixture
def monitor(tmp_path):
    """Has three jobs of 100 replications, which were expected to take 0.01 s each."""
    monitor = Monitor()
    for number, kind in enumerate(["rival", "rival", "other"]):
        log = str(tmp_path / f"{number}.log")
        monitor.jobs[number] = BatchJob(f"job{number}", log, kind, 100, 0.01, False)
    monitor.note_start(0)
    return monitor


def news(monitor, seconds, *status):
    status_path(monitor.jobs[0].log).write_bytes(msgspec.json.encode(Status(*status)))
    return list(monitor.news(monitor._started + seconds))


def test_the_time_left_follows_the_replications_that_were_computed(monitor):
    assert news(monitor, 1, 0, 0, 0, "Replication 1") == []
    assert news(monitor, 12, 0, 0, 0, "Replication 1")[0].endswith("the next has run for 11 s")
    # 30 came from the journal, and 10 took 3 s each. So 160 of that kind remain.
    assert news(monitor, 31, 40, 10, 30, "Replication 41", 3) == [
        "  job0: 40 of 100 replications, about 3 minutes left",
        "  All simulations: at least 8 minutes left",
    ]
    del monitor.jobs[2]
    monitor.note_end(0)
    assert monitor.time_left() == "about 5 minutes left"
    assert not status_path(monitor.jobs[0].log).exists()


def test_the_console_says_that_the_time_left_counts_only_the_simulations(monitor):
    console = Console("results")
    console._monitor = monitor
    assert console._time_left() == ""
    console.started -= 600
    assert console._time_left() == "at least 3 s left in the simulations"


def test_a_replication_that_runs_far_longer_is_named_once(monitor):
    lines = [news(monitor, now, 16, 16, 32, "Replication 17", 2) for now in (1, 20, 22, 23)]
    slow = [[line for line in at_once if "others" in line] for at_once in lines]
    words = "Replication 17 has run for 21 s, and the others took about 2 s each."
    assert slow == [[], [], [words], []]
