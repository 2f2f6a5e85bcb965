"""What `make install` leaves for systemd. tests/vm runs the units for real."""

import subprocess

import pytest

from harness import ROOT


@pytest.fixture
def make(build, tmp_path):
    """Runs a target with everything under tmp_path."""
    folder = build.binary.parent
    if not (folder / "Makefile").exists():
        pytest.skip("the binary is not in a build folder")

    def run(target):
        # -o keeps make from reconfiguring the build that other tests are using.
        subprocess.run(["make", "-C", folder, "-o", "Makefile", target, f"DESTDIR={tmp_path}",
                        "bindir=/b", "sysconfdir=/e", "systemdsystemunitdir=/u"],
                       check=True, timeout=60)
    return run


def test_installed_units_name_the_installed_paths(make, tmp_path):
    make("install-data-local")
    for name in ("zmemd.service", "zmemd@.service"):
        unit = (tmp_path / "u" / name).read_text()
        assert "ExecStart=/b/zmemd " in unit and "/e/zmemd/zmemd.conf" in unit
        assert "/usr/bin" not in unit and "/etc/" not in unit
    assert (tmp_path / "e/zmemd/zmemd.conf").read_text() == (ROOT / "etc/zmemd.conf").read_text()
    make("uninstall-local")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_an_edited_config_outlives_install_and_uninstall(make, tmp_path):
    make("install-data-local")
    config = tmp_path / "e/zmemd/zmemd.conf"
    config.write_text("maxmemory 1gb\n")
    make("install-data-local")
    make("uninstall-local")
    assert config.read_text() == "maxmemory 1gb\n"


def test_both_units_have_the_same_sandbox():
    def shared_part(name):
        return (ROOT / "systemd" / name).read_text().split("WorkingDirectory=")[1].splitlines()[1:]

    assert "DynamicUser=yes" in shared_part("zmemd.service")
    assert shared_part("zmemd.service") == shared_part("zmemd@.service")
