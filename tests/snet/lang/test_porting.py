"""What was written for the original S-Net tools gets a message that points to the page on porting."""
import re

import pytest

from harness import ROOT, run

NET = "box twice((<n>) -> (<n>)); net a connect twice;"


def refusal(folder, text, *arguments, input=""):
    (folder / "a.snet").write_text(text)
    errors = run("weir", "run", "a.snet", *arguments, input=input, cwd=folder, status=1).stderr
    assert (ROOT / re.search(r"see (docs/\S+) in", errors)[1]).exists()
    return errors


@pytest.mark.parametrize("start", ['<?xml version="1.0" ?>\n', "\n  "])
def test_xml_records(tmp_path, start):
    assert "looks like XML" in refusal(tmp_path, "net a connect [];", input=start + '<record type="terminate" />')


@pytest.mark.parametrize("text, message", [
    ('<metadata><default><interface value="C4SNet"/></default></metadata>' + NET, "The file names C4SNet"),
    ("net b({<n>} -> {<n>}); net a connect b;", "a.snet:1:22: error: this net has no"),
    ("box b((x) -> (y)) { code }", "a.snet:1:19: error: a box's code"),
])
def test_declarations(tmp_path, text, message):
    assert message in refusal(tmp_path, text)


@pytest.mark.parametrize("runtime", [[], ["-L.", "-lC4SNet"], ["-L.", "-lC4SNet", "-Wl,-rpath,$ORIGIN"]])
def test_a_library_whose_runtime_is_unlinked_missing_or_present(tmp_path, runtime):
    declaration = "void C4SNetOut(void *handle, int variant, ...)"
    (tmp_path / "runtime.c").write_text(declaration + " {}")
    (tmp_path / "box.c").write_text(declaration + "; void *twice(void *h, int n) { C4SNetOut(h, 1, 2 * n); return h; }")
    for arguments in ["runtime.c", "-olibC4SNet.so"], ["box.c", "-obox.so", *runtime]:
        run("/usr/bin/env", "cc", "-shared", "-fPIC", *arguments, cwd=tmp_path)
    assert "the boxes in box.so were written for C4SNet" in refusal(tmp_path, NET, "--boxes", "box.so")
