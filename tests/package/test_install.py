"""The README's program, built as a user would against an installed Weir."""
import os
import re
import shutil
import subprocess

import pytest

from harness import ROOT, VARIANT, run

pytestmark = [pytest.mark.skipif(VARIANT != "release", reason="only the release build is installed"),
              pytest.mark.xdist_group("scons")]


def shell(command, cwd, **environment):
    return subprocess.run(command, shell=True, cwd=cwd, env={**os.environ, **environment}, check=True, text=True,
                          stdout=subprocess.PIPE, timeout=280).stdout


def collatz_steps(n):
    return 0 if n == 1 else 1 + collatz_steps(3 * n + 1 if n % 2 else n // 2)


EXPECTED = "".join(f'{{"<n>": {n}, "<steps>": {collatz_steps(n)}}}\n' for n in range(1, 8))
PROGRAM = re.search(r"```c\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Staged and then moved into place, as a packager would."""
    folder = tmp_path_factory.mktemp("install")
    shell(f"scons -s install package PREFIX={folder}/usr DESTDIR={folder}/stage", ROOT)
    assert not (folder / "usr").exists()
    shutil.move(f"{folder}/stage{folder}/usr", folder / "usr")
    return folder / "usr"


@pytest.fixture
def work(tmp_path):
    (tmp_path / "first.c").write_text(PROGRAM)
    return tmp_path


def test_the_readme_program_is_short():
    assert len(PROGRAM.splitlines()) <= 30


@pytest.mark.parametrize("libraries", ["$(pkg-config --libs weir)",
                                       "$(pkg-config --static --libs weir | sed s/-lweir/-l:libweir.a/)"])
def test_with_pkg_config(prefix, work, libraries):
    shell(f"cc -Wall -Wextra -Werror first.c $(pkg-config --cflags weir) {libraries} -o first", work,
          PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig")
    assert ("[libweir.so.0]" in shell("readelf -d first", work)) == ("static" not in libraries)
    for ranks in (1, 2):
        assert run(work / "first", ranks=ranks, env={"LD_LIBRARY_PATH": f"{prefix}/lib"}).stdout == EXPECTED


def test_with_cmake_as_cpp(prefix, work):
    (work / "first.cpp").write_text(PROGRAM)
    (work / "CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.10)
        project(first CXX)
        find_package(Weir 0.1 REQUIRED)
        add_executable(first first.cpp)
        target_link_libraries(first Weir::weir)""")
    shell(f"cmake -B out -DCMAKE_PREFIX_PATH={prefix} && cmake --build out", work)
    assert run(work / "out/first").stdout == EXPECTED


def test_every_program_runs_and_has_a_man_page(prefix):
    programs = sorted(path.name for path in (prefix / "bin").iterdir())
    assert {"weir", "weir-hist", "weir-synth"} <= set(programs)
    for name in programs:
        assert "0.1.0" in run(prefix / "bin" / name, "--version").stdout
        assert r"\-\-help" in (prefix / f"share/man/man1/{name}.1").read_text()
    assert "WEIR MAP" in (prefix / "share/man/man1/weir.1").read_text()


def test_the_package_has_the_files_and_names_what_they_need(prefix):
    package, = (ROOT / "build").glob("weir_*.deb")
    needs = shell(f"dpkg-deb -f {package} Depends", ROOT)
    for name in ["libjansson", "liburing", "libnuma", "libopenmpi", "openmpi-bin", "libpng", "libfftw3"]:
        assert name in needs
    files = shell(f"dpkg-deb -c {package}", ROOT)
    for path in ["bin/weir-hist", "lib/libweir.so.0", "lib/pkgconfig/weir.pc", "share/man/man1/weir.1.gz"]:
        assert f"./usr/{path}" in files
