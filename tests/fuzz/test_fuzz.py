"""A short seeded run of each fuzz target. `tools/fuzz` runs one for longer."""
import shutil

import pytest

from harness import ROOT, VARIANT, run

pytestmark = [pytest.mark.skipif(not shutil.which("clang"), reason="needs clang"),
              pytest.mark.skipif(VARIANT != "release", reason="the targets bring their own sanitizers"),
              pytest.mark.xdist_group("fuzz")]
TARGETS = [path.stem for path in sorted(ROOT.glob("tests/fuzz/*.c")) if path.stem != "target"]
RUNS = 3000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that each source is compiled once."""
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("target", TARGETS)
def test_fuzz(target, folder):
    result = run(ROOT / "tools" / "fuzz", target, "-seed=1", f"-runs={RUNS}", env={"WEIR_FUZZ_FOLDER": str(folder)})
    assert f"Done {RUNS} runs" in result.stderr
