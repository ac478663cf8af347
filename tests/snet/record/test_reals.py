"""Real tags from C and C++, as a user's compiler sees the headers."""
import json

import pytest

from harness import BUILD, ROOT, VARIANT, run

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="the programs are built without sanitizers")

PROGRAM = """#include <weir/weir.h>
static int source(weir_call *call)
{
    weir_emit(call, 0, weir_double(3.99), 1);
    weir_emit(call, 0, 2, weir_double(-2.99));
    weir_emit(call, 0, 3.99, 3.99); /* warns */
    return weir_emit(call, 0, 0.5f, 9007199254740993.0L); /* warns */
}
static int copy(weir_call *call)
{
    weir_record *record = weir_input(call);
    weir_record_set(record, "<~whole>", weir_tag(call, 0));
    weir_record_set(record, "<~x>", weir_double(weir_record_real(record, "<~x>", 0) * 2));
    weir_record_set(record, "<n>", 1.5); /* warns */
    double twice = weir_record_real(record, "<~x>", 0), whole = weir_record_real(record, "<~whole>", 0);
    int64_t others = weir_record_tag(record, "<n>", 0) + weir_record_tag(record, "<~x>", 10) +
                     (int64_t)weir_record_real(record, "<n>", 100) + !weir_record_field(record, "<~x>");
    weir_record_free(record);
    return weir_emit(call, 0, weir_double(weir_real(call, 1)), weir_double(twice), weir_tag(call, 0),
                     weir_double(whole), others);
}
int main(int argc, char **argv)
{
    weir_net *second = weir_box("copy", "(<n>,<~x>) -> (<~x>,<~twice>,<n>,<~whole>,<others>)", copy);
    return weir_main(weir_serial(weir_box("source", "-> (<~x>,<n>)", source), weir_pin(second, 1)), argc, argv);
}
"""


def build(folder, command, text):
    (folder / "a.c").write_text(text)
    return run("/usr/bin/env", *command.split(), "-Wall", "-Wextra", "-Wpedantic", "a.c", f"-L{BUILD}/lib", "-lweir",
               f"-Wl,-rpath,{BUILD}/lib", cwd=folder).stderr


@pytest.mark.parametrize("compiler", ["gcc -std=c11", "clang -std=c11", "g++ -std=c++11 -xc++", "clang++ -xc++"])
@pytest.mark.parametrize("headers", ["-O0 -I", "-O2 -isystem"])
def test_only_a_bare_number_warns_and_each_converts(tmp_path, compiler, headers):
    warnings = [line for line in build(tmp_path, f"{compiler} {headers}{ROOT}/include", PROGRAM).splitlines()
                if "warning:" in line]
    assert all(line.startswith("a.c:") and "weir_double(x)" in line for line in warnings)
    assert {int(line.split(":")[1]) for line in warnings} == {
        number for number, line in enumerate(PROGRAM.splitlines(), 1) if "warns" in line}
    output = run(tmp_path / "a.out", ranks=2 if "gcc -std=c11 -O2" in f"{compiler} {headers}" else 1).stdout
    assert list(map(json.loads, output.splitlines())) == [
        {"<~x>": x, "<~twice>": 2 * x, "<n>": n, "<~whole>": float(n), "<others>": 112}
        for x, n in [(3.99, 1), (2, -2), (3.99, 3), (0.5, 2**53 + 1)]]


@pytest.mark.parametrize("right, wrong, message", [
    ("weir_real(call, 1)", "weir_tag(call, 1)", "input 1 as a tag, but that is <~x>; use weir_real"),
    ("weir_real(call, 1)", "weir_real(call, 0)", "input 0 as a real tag, but that is <n>"),
    ("<~twice>", "twice", "emits a number for twice"),
])
def test_the_wrong_kind_fails_the_run(tmp_path, right, wrong, message):
    build(tmp_path, f"cc -I{ROOT}/include", PROGRAM.replace(right, wrong))
    assert message in run(tmp_path / "a.out", status=1).stderr


IN_A_LOCALE = """#include <locale.h>
#include <weir/weir.h>
static int source(weir_call *call) { return weir_emit(call, 0, weir_double(0.1)); }
int main(int argc, char **argv)
{
    if (!setlocale(LC_NUMERIC, "comma") || *localeconv()->decimal_point != ',')
        return 9;
    weir_net *filter = weir_filter("[{<~x>} -> {<~x>, <~y = ~x + 0.2>}]");
    return weir_main(weir_serial(weir_box("source", "-> (<~x>)", source), filter), argc, argv);
}
"""


def test_a_decimal_comma_in_the_locale_changes_nothing(tmp_path):
    (tmp_path / "source").write_text('LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n')
    run("/usr/bin/localedef", "-c", "-i", tmp_path / "source", tmp_path / "comma", status=None)
    if not (tmp_path / "comma" / "LC_NUMERIC").exists():
        pytest.skip("localedef cannot make a locale here")
    build(tmp_path, f"cc -I{ROOT}/include", IN_A_LOCALE)
    output = run(tmp_path / "a.out", env={"LOCPATH": str(tmp_path)}).stdout
    assert output == json.dumps({"<~x>": 0.1, "<~y>": 0.1 + 0.2}) + "\n"
