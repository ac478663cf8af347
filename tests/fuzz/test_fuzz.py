"""A short seeded run of each fuzz target. `tools/fuzz` runs one for longer."""
import shutil

import pytest

from harness import ROOT, VARIANT, run

pytestmark = [pytest.mark.skipif(not shutil.which("clang"), reason="needs clang"),
              pytest.mark.skipif(VARIANT != "release", reason="the targets bring their own sanitizers"),
              pytest.mark.xdist_group("fuzz")]
RUNS = {"parser": 10000, "record": 10000, **{path.name: 1000 for path in sorted(ROOT.glob("tests/fuzz/seeds/*"))}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that the readers are built once."""
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("target, runs", RUNS.items())
def test_fuzz(target, runs, folder):
    result = run(ROOT / "tools" / "fuzz", target, "-seed=1", f"-runs={runs}", env={"WEIR_FUZZ_FOLDER": str(folder)})
    assert f"Done {runs} runs" in result.stderr
