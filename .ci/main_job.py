"""Does what a new user does in an unbuilt copy of the source: scripts/run, redis-cli, curl."""

import subprocess
import sys
from pathlib import Path

from harness import Daemon, Metrics

BUILD_SECONDS = 600


def main(tree: Path) -> None:
    with Daemon(tree.with_name(tree.name + "-cwd"), binary=tree / "scripts" / "run", dir=None,
                save=None, wait=False) as daemon:
        daemon.wait_until_ready(BUILD_SECONDS)
        assert f"redis-cli -p {daemon.port} INFO" in daemon.log()
        assert daemon.cli("SET", "a", "b") == "OK\n"
        assert "db0:keys=1," in daemon.cli("INFO")
        scrape = subprocess.check_output(
            ["curl", "-sSf", "--noproxy", "*", daemon.url("/metrics")], text=True)
        assert Metrics(scrape)["zmemd_memory_used_bytes"] > 0
        assert daemon.http("/").status == 200
        daemon.restart()
        assert daemon.cli("GET", "a") == "b\n"
    print(f"The main job works from {tree.name}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
