"""Builds Weir into build/. `scons -h` lists the targets and options."""
import functools
import os
import re
import subprocess

variables = Variables()
variables.Add(EnumVariable("variant", "how to compile", "release", ("release", "asan", "tsan")))
variables.Add(BoolVariable("werror", "treat warnings as errors", bool(os.environ.get("WEIR_WERROR"))))
variables.Add("CC", "the C compiler", os.environ.get("CC", "cc"))

env = Environment(variables=variables, ENV=os.environ, tools=["default", "compilation_db"])
Help("""
scons              the libraries in build/lib and the programs in build/bin
scons library      the libraries alone, which need none of the applications' dependencies
scons tests        the test programs, in build/tests
scons simulator    the program behind tools/simulate, in build/tests
scons benchmarks   the benchmark programs, in build/benchmarks
scons install [PREFIX=/usr/local] [DESTDIR=FOLDER]
                   installs the libraries, headers, programs and manual; install-library omits the programs
scons package      a Debian package, in build
""" + variables.GenerateHelpText(env))
SetOption("num_jobs", len(os.sched_getaffinity(0)))

VARIANT_FLAGS = {
    "release": ["-O2"],
    "asan": ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-omit-frame-pointer"],
    "tsan": ["-O1", "-fsanitize=thread"],
}
flags = VARIANT_FLAGS[env["variant"]] + ["-g", "-pthread"]
out = Dir("#build" if env["variant"] == "release" else "#build/" + env["variant"])
env.Append(
    CFLAGS=["-std=c11"],
    CCFLAGS=flags + ["-Wall", "-Wextra"] + (["-Werror"] if env["werror"] else []),
    CPPDEFINES=["_GNU_SOURCE"],
    CPPPATH=["#include", "#"],
    LINKFLAGS=flags + ["-Wl,--as-needed"],
)
env.Replace(BIN=out.Dir("bin"), LIB=out.Dir("lib"), TESTS=out.Dir("tests"), BENCHMARKS=out.Dir("benchmarks"))
env.Decider("content-timestamp")
env.SConsignFile(out.File("signatures").abspath)


@functools.cache
def package_flags(package):
    found = subprocess.run(["pkg-config", "--cflags", "--libs", package], capture_output=True, text=True)
    return found.stdout.split()


def using(env, *packages):
    """A copy of `env` that also uses these pkg-config packages.

    A missing one adds nothing, so it stops only the targets that include its headers.
    """
    copy = env.Clone()
    for flag in (flag for package in packages for flag in package_flags(package)):
        if flag.startswith("-I"):
            copy.Append(CCFLAGS=["-isystem" + flag[2:]])
        elif flag.startswith(("-l", "-L")):
            copy["_LIBFLAGS"] += " " + flag
    return copy


def sources(env, *folders):
    """Every C and assembly file in these folders, and one level below."""
    patterns = [f"{folder}/{files}" for folder in folders for files in ("*.[cS]", "*/*.[cS]")]
    return [file for pattern in patterns for file in env.Glob(pattern)]


env.AddMethod(using, "Using")
env.AddMethod(sources, "Sources")
objects = out.Dir("objects")
VariantDir(objects, "#", duplicate=False)

# The library. Programs link the static one, so they run from anywhere.
env = env.Using("jansson", "liburing", "numa", "ompi-c")
env["_LIBFLAGS"] += " -lm"
library = env.Clone()
library.Append(CCFLAGS=["-fPIC", "-fno-semantic-interposition"])
library["STATIC_AND_SHARED_OBJECTS_ARE_THE_SAME"] = True
layers = ["base", "lpel", "mapper", "transport", "monitor", "snet"]
parts = library.Object(library.Sources(*(f"{objects.path}/{layer}" for layer in layers)))
Depends(objects.File("monitor/report/page.o"), Glob("monitor/report/page/*"))
static = library.StaticLibrary("$LIB/weir", parts)
version = re.search(r'WEIR_VERSION "(.*)"', File("include/weir/status.h").get_text_contents())[1]
exports = File("include/weir.map")
shared = library.SharedLibrary(
    "$LIB/weir", parts, SHLIBVERSION=version,
    SHLINKFLAGS=library["SHLINKFLAGS"] + [f"-Wl,--version-script={exports.path}"])
Depends(shared, exports)
Alias("library", env["LIB"])
env.Append(LIBS=static)

# Each of these adds its own programs. Those that tests need are exported under their folder's name.
Export("env", "version")
scripts = Glob("apps/common/SConscript") + Glob("apps/image/SConscript")
scripts += [script for script in Glob("apps/*/SConscript") if script not in scripts]
scripts += Glob("tools/*/SConscript") + Glob("tools/benchmarks/*/SConscript") + Glob("tests/SConscript")
for script in scripts:
    SConscript(objects.File(script.path))

Alias("tests", env["TESTS"])
Alias("benchmarks", env["BENCHMARKS"])
Alias("commands", env.CompilationDatabase(out.File("compile_commands.json")))
Default("library", env["BIN"])
