"""Fixtures for the end-to-end tests. The classes behind them are in tests/harness.

    from harness import Error, wait_until

    def test_a_key_expires(daemon, client):
        assert client("SET", "a", "b", "PX", 10) == "OK"
        assert client("INCR", "a") == Error("ERR value is not an integer or out of range")
        wait_until(lambda: daemon.info()["expired_keys"] == 1)

    def test_with_options(start_daemon):
        daemon = start_daemon(maxmemory="10mb")
        daemon.load(("SET", f"key:{i}", i) for i in range(10_000))
        assert daemon.metrics()["zmemd_memory_used_bytes"] > 0

Run some with `scripts/test tests/e2e/test_x.py`, or with `/usr/bin/python3 -m pytest`. The ZMEMD
environment variable names the binary; pytest.ini lists the markers that skip a test on a build.
"""

import contextlib
import functools
import itertools

import pytest

from harness import Build, Daemon, RedisServer
from harness.build import default_binary


@functools.cache
def current_build():
    return Build.inspect(default_binary())


def pytest_runtest_setup(item):
    markers = {marker.name for marker in item.iter_markers()}
    if "jemalloc" in markers and current_build().allocator != "jemalloc":
        pytest.skip("needs the jemalloc back end")
    if markers & {"real_rss", "heavy"} and current_build().sanitized:
        pytest.skip("not for sanitizer builds")


@pytest.fixture(scope="session")
def build():
    """The binary under test: `.binary`, `.allocator` and `.sanitized`."""
    return current_build()


@contextlib.contextmanager
def starter(server_class, parent):
    """A function that starts servers, each in a new folder unless given `directory`."""
    folders = (parent / f"{server_class.__name__.lower()}-{n}" for n in itertools.count())
    with contextlib.ExitStack() as running:
        def start(*flags, directory=None, **options):
            server = server_class(directory or next(folders), *flags, **options)
            return running.enter_context(server)
        yield start


@pytest.fixture
def start_daemon(tmp_path):
    """Starts a Daemon with any options. A crash or a sanitizer report fails the test."""
    with starter(Daemon, tmp_path) as start:
        yield start


@pytest.fixture
def daemon(start_daemon):
    """A fresh daemon with default options."""
    return start_daemon()


@pytest.fixture
def client(daemon):
    """A raw RESP2 connection to `daemon`; `daemon.connect(3)` gives a RESP3 one."""
    return daemon.connect()


@pytest.fixture(scope="module")
def module_daemon(tmp_path_factory):
    """One daemon for a whole file, for many small cases that need no fresh counters."""
    with Daemon(tmp_path_factory.mktemp("module") / "daemon") as shared:
        yield shared


@pytest.fixture
def start_redis(tmp_path):
    """Starts a real Redis with any flags."""
    with starter(RedisServer, tmp_path) as start:
        yield start


@pytest.fixture
def redis_server(start_redis):
    """A fresh real Redis, with the same connect, call, load and info as a daemon."""
    return start_redis()


@pytest.fixture(params=["daemon", "redis"])
def start_either(request):
    """Runs a test once on zmemd and once on Redis, which shows that it expects what Redis does."""
    return request.getfixturevalue(f"start_{request.param}")


@pytest.fixture
def either(start_either):
    """A fresh zmemd, and then a fresh Redis."""
    return start_either()
