"""A short seeded run of each fuzz target. `tools/fuzz` runs one for longer."""
import shutil

import pytest

from harness import ROOT, VARIANT, run


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")
@pytest.mark.skipif(VARIANT != "release", reason="the targets bring their own sanitizers")
@pytest.mark.parametrize("target", ["parser", "record"])
def test_fuzz(target, tmp_path):
    result = run(ROOT / "tools" / "fuzz", target, "-seed=1", "-runs=10000", env={"WEIR_FUZZ_FOLDER": str(tmp_path)})
    assert "Done 10000 runs" in result.stderr
