"""scripts/tour, which the README invites new users to run."""

import re
import subprocess

import pytest

from harness import ROOT, free_port


def tour(*arguments):
    return subprocess.run([ROOT / "scripts/tour", *map(str, arguments)], capture_output=True,
                          text=True, check=False)


@pytest.mark.jemalloc
@pytest.mark.real_rss
def test_the_tour_fragments_a_daemon_and_shows_it_recover(daemon):
    done = tour(daemon.port, 60_000)
    assert done.returncode == 0, done.stderr
    rows = re.findall(r"(\d+) +([\d.]+) MiB +([\d.]+) MiB +([\d.]+) MiB", done.stdout)
    keys, rss, _, holes = ([float(cell) for cell in column] for column in zip(*rows))
    assert keys[:2] == [0, 60_000]
    assert 11_000 < keys[2] == keys[-1] == daemon.call("DBSIZE") < 13_000
    assert holes[-1] < holes[2] / 4
    assert rss[-1] < rss[2] - 10
    assert rss[-1] * 2**20 == pytest.approx(daemon.rss(), rel=0.15)


def test_the_tour_refuses_a_daemon_with_a_key_in_any_database(daemon, client):
    client("SELECT", 3)
    client("SET", "session:1", "mine")
    done = tour(daemon.port)
    assert done.returncode == 1
    assert "needs an empty one" in done.stderr
    assert list(daemon.info("keyspace")) == ["db3"]
    assert client("GET", "session:1") == b"mine"


@pytest.mark.jemalloc
def test_the_tour_says_why_the_daemon_refused_its_keys(start_daemon):
    done = tour(start_daemon(maxmemory="1mb").port, 5000)
    assert done.returncode == 1
    assert "OOM" in done.stderr


def test_the_tour_says_when_no_daemon_listens():
    done = tour(free_port())
    assert done.returncode == 1
    assert "Connection refused" in done.stderr
