"""The public headers, the exported symbols, the layers and the links of the manual."""
import re
import subprocess

import pytest

from harness import ROOT

HEADERS = sorted((ROOT / "include/weir").glob("*.h"))
LAYERS = {"base": [], "lpel": ["base"], "mapper": ["base"], "transport": ["base", "lpel"],
          "monitor": ["base", "lpel", "mapper"], "snet": ["base", "lpel", "mapper", "transport", "monitor"],
          "apps": [], "examples": []}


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
    declared = set(re.findall(r"^(?!static|typedef|template|#)\w[\w *]*?\b(weir_\w+)\(", code, re.MULTILINE))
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


def test_the_links_of_the_manual_lead_somewhere_and_the_readme_lists_every_page():
    pages = sorted((ROOT / "docs").glob("*.md"))
    for page in [ROOT / "README.md"] + pages:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    for page in pages:
        assert f"(docs/{page.name})" in (ROOT / "README.md").read_text()
