"""The public headers, the exported symbols, the layers and the links of the manual."""
import graphlib
import re
import subprocess

import pytest

from harness import ROOT

HEADERS = sorted((ROOT / "include/weir").glob("*.h"))
LAYERS = {"base": [], "lpel": ["base"], "mapper": ["base"], "transport": ["base", "lpel"],
          "monitor": ["base", "lpel", "mapper"], "snet": ["base", "lpel", "mapper", "transport", "monitor"],
          "apps": [], "examples": []}
# Inside snet/, a folder may include only those before it.
RUNTIME_LAYERS = ["record", "net", "lang", "windows", "graph", "core", "task", "store", "protocol",
                  "metrics", "balance", "control", "run"]
LIBRARY = [file for layer in ("base", "lpel", "mapper", "transport", "monitor", "snet")
           for file in sorted((ROOT / layer).glob("**/*.[ch]"))]


def output(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, timeout=120, **options).stdout


@pytest.mark.parametrize("compiler", [["gcc", "-xc", "-std=c11"], ["clang", "-xc", "-std=c11"],
                                      ["g++", "-xc++", "-std=c++11"], ["clang", "-xc++", "-std=c++17"]],
                         ids=" ".join)
def test_each_header_compiles_alone(compiler):
    for header in HEADERS:
        output(*compiler, "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only", f"-I{ROOT}/include", "-",
               input=f"#include <weir/{header.name}>\n")


def test_headers_version_script_and_library_have_the_same_functions():
    code = re.sub(r"/\*.*?\*/", "", "".join(header.read_text() for header in HEADERS), flags=re.DOTALL)
    declared = set(re.findall(r"^(?!static|inline|typedef|template|WEIR_BARE_|#)\w[\w *]*?\b(weir_\w+)\(", code,
                              re.MULTILINE))
    listed = set(re.findall(r"^ +(\w+);", (ROOT / "include/weir.map").read_text(), re.MULTILINE))
    exported = set(re.findall(r" [^A] (\w+)", output("nm", "-D", "--defined-only", ROOT / "build/lib/libweir.so")))
    assert declared == listed == exported
    assert 40 < len(exported) < 100


def test_the_library_links_nothing_of_the_applications():
    needed = set(re.findall(r"Shared library: \[(lib\w+)", output("readelf", "-d", ROOT / "build/lib/libweir.so")))
    assert needed == {"libc", "libm", "libjansson", "libmpi", "libnuma", "liburing"}


@pytest.mark.parametrize("layer", LAYERS)
def test_includes_follow_the_layers(layer):
    files = list((ROOT / layer).glob("**/*.[ch]"))
    assert files
    for file in files:
        for name in re.findall(r'^#include [<"](.*)[>"]', file.read_text(), re.MULTILINE):
            folder = name.split("/")[0]
            if folder == "..":
                folder = (file.parent / name).resolve().relative_to(ROOT).parts[0]
            if (ROOT / folder).is_dir():
                assert folder in LAYERS[layer] + [layer], f"{file} includes {name}"
            assert name != "mpi.h" or layer in ("transport", "examples"), f"{file} includes {name}"


def included(file):
    """The project's files that this one includes, as paths from the root."""
    names = re.findall(r'^#include "(.*)"', file.read_text(), re.MULTILINE)
    return [(ROOT / name if (ROOT / name).exists() else file.parent / name).resolve().relative_to(ROOT)
            for name in names]


def test_includes_follow_the_layers_inside_the_runtime():
    assert {path.name for path in (ROOT / "snet").iterdir()} == set(RUNTIME_LAYERS)
    for file in (ROOT / "snet").glob("*/*.[ch]"):
        for path in included(file):
            assert path.parts[0] != "snet" or \
                RUNTIME_LAYERS.index(path.parts[1]) <= RUNTIME_LAYERS.index(file.parent.name), f"{file} includes {path}"


def test_the_boxes_of_windows_use_only_the_public_api():
    for file in (ROOT / "snet/windows").iterdir():
        assert file.name == "build.c" or {str(path) for path in included(file)} <= {"snet/windows/windows.h"}, file


def test_no_sub_folders_of_the_library_include_each_other():
    uses = {}
    for file in LIBRARY:
        folder = file.parent.relative_to(ROOT)
        # A layer's own files and its sub-folders belong together.
        uses.setdefault(folder, set()).update(
            path.parent for path in included(file) if len(path.parts) > 2 and path.parent != folder)
    graphlib.TopologicalSorter(uses).prepare()


def test_only_the_top_of_the_runtime_knows_the_whole_run():
    for file in LIBRARY:
        assert file.parent == ROOT / "snet/run" or not re.search(r"\bweir_run\b", file.read_text()), file


def test_no_two_types_of_the_library_share_a_name():
    """A name without the prefix of a layer is private to one source file."""
    defined = {}
    for file in LIBRARY:
        for name in re.findall(r"\b(?:struct|union|enum) ((?:base|lpel|mapper|transport|monitor|snet|weir)_\w+) \{",
                               file.read_text()):
            assert defined.setdefault(name, file) == file, f"{name} is in {defined[name]} and {file}"
    assert len(defined) > 100


def test_the_links_of_the_manual_lead_somewhere_and_the_readme_lists_every_page():
    pages = sorted((ROOT / "docs").glob("*.md"))
    for page in [ROOT / "README.md"] + pages:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    for page in pages:
        assert f"(docs/{page.name})" in (ROOT / "README.md").read_text()
