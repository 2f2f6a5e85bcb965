"""libzmalloc as its users meet it: installed, and found through pkg-config."""

import os
import re
import subprocess

import pytest

from harness.build import ROOT

pytestmark = pytest.mark.real_rss

INSTALL_TARGETS = ["install-libLTLIBRARIES", "install-includeHEADERS",
                   "install-nodist_includeHEADERS", "install-pkgconfigDATA"]


def output_of(*command, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def stage(build, tmp_path_factory):
    if not (build.binary.parent / "Makefile").exists():
        pytest.skip("the binary under test is not in a build folder")
    folder = tmp_path_factory.mktemp("stage")
    output_of("make", "-C", build.binary.parent, f"DESTDIR={folder}", *INSTALL_TARGETS)
    return folder


@pytest.fixture(scope="module")
def libdir(stage):
    return next(stage.rglob("libzmalloc.so")).parent


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_the_example_builds_and_counts(build, stage, libdir, tmp_path, static):
    flags = output_of("pkg-config", "--cflags", "--libs", *["--static"] * static, "zmalloc",
                      PKG_CONFIG_LIBDIR=libdir / "pkgconfig", PKG_CONFIG_SYSROOT_DIR=stage)
    if static:
        flags = flags.replace("-lzmalloc", "-l:libzmalloc.a")
    example = tmp_path / "example"
    output_of("cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-o", example,
              ROOT / "src/zmalloc/example.c", *flags.split())
    assert ("[libzmalloc.so.0]" in output_of("readelf", "-d", example)) != static

    lines = output_of(example, LD_LIBRARY_PATH=libdir).splitlines()
    figures = dict(line.split(": ") for line in lines)
    assert figures["allocator"].startswith(build.allocator)
    assert figures["requests"] == "1000"
    assert 100 <= int(figures["granted"]) <= 128
    assert int(figures["used"]) == 1000 * int(figures["granted"]) < int(figures["rss"])
    assert figures["used after freeing"] == "0"


def test_exactly_the_headers_functions_are_exported(stage, libdir):
    header = re.sub(r"/\*.*?\*/", "", next(stage.rglob("zmalloc.h")).read_text(), flags=re.S)
    exported = output_of("nm", "-D", "--defined-only", "-j", libdir / "libzmalloc.so").split()
    assert set(exported) == set(re.findall(r"\b(z\w+)\(", header))
