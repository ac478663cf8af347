"""--profile, --summary, --placement, --platform and weir probe, through real programs."""
import json
import os

import pytest

from harness import run

STAGES = ["--stages", "4x200us:1k"]


def synth(folder, *arguments, **options):
    summary = folder / "summary.json"
    result = run("weir-synth", *arguments, "--summary", summary, **options)
    return json.loads(summary.read_text()), result


def write(path, value):
    path.write_text(json.dumps(value))
    return path


def stage_nodes(summary):
    return [node for task, node in summary["placement"].items() if task.startswith("stage")]


def platform(*speeds):
    return {"nodes": [{"name": f"n{i}", "speed": speed} for i, speed in enumerate(speeds)], "bandwidth": 1e9}


@pytest.mark.parametrize("ranks, options", [(1, []), (3, ["--remap", "shuffle"])])
def test_the_profile_has_the_tasks_and_the_set_sizes(tmp_path, ranks, options):
    stages = "400us:64k,600us:100,200us:3k"
    summary, _ = synth(tmp_path, "--stages", stages, "--records", 300, *options,
                       "--profile", tmp_path / "profile", ranks=ranks)
    profile = json.loads((tmp_path / "profile").read_text())
    assert profile["format"] == "weir-graph/1"
    assert [(task["name"], task.get("pin")) for task in profile["tasks"]] == [
        ("source", "n0"), ("stage0", None), ("stage1", None), ("stage2", None), ("sink", "n0")]
    assert [(stream["from"], stream["to"], stream["bytes"]) for stream in profile["streams"][1:]] == [
        ("stage0", "stage1", 65536), ("stage1", "stage2", 100), ("stage2", "sink", 3072)]

    assert (summary["format"], summary["ranks"], summary["inputs"]) == ("weir-summary/1", ranks, 300)
    assert summary["throughput"] == pytest.approx(300 / summary["seconds"])
    assert summary["final_throughput"] > 0 and summary["predicted_throughput"] > 0
    assert bool(summary["moves"]) == (ranks > 1)
    placed = dict.fromkeys(summary["placement"], "n0")
    for move in summary["moves"]:
        assert move["from"] == placed[move["task"]] and move["reason"] == "shuffle"
        assert 0 <= move["at"] <= move["at"] + move["pause"] <= summary["seconds"]
        placed[move["task"]] = move["to"]
    assert placed == summary["placement"]


def test_an_empty_run_has_a_summary(tmp_path):
    summary, _ = synth(tmp_path, *STAGES, "--records", 0, ranks=2)
    assert [summary[key] for key in ("inputs", "throughput", "final_throughput", "moves")] == [0, 0, 0, []]
    assert stage_nodes(summary) == ["n0"] * 4


def test_a_profile_places_the_next_run_by_the_platform(tmp_path):
    run("weir-synth", *STAGES, "--records", 100, "--profile", tmp_path / "profile")
    summary, result = synth(tmp_path, *STAGES, "--records", 10, "--placement", tmp_path / "profile", "--quiet",
                            "--platform", write(tmp_path / "platform", platform(1, 3)), "--remap", "off", ranks=2)
    assert sorted(stage_nodes(summary)) == ["n0", "n1", "n1", "n1"]
    assert summary["moves"] == [] and result.stderr == ""


def test_a_stale_mapping_is_used_as_far_as_it_fits(tmp_path):
    mapping = {"placement": {"stage0": "n1", "stage1": "n7", "stage3": "n1", "gone": "n1", "sink": "n1"}}
    summary, result = synth(tmp_path, *STAGES, "--records", 10, "--remap", "off", ranks=2,
                            env={"WEIR_PLACEMENT": str(write(tmp_path / "old.json", mapping))})
    assert stage_nodes(summary) == ["n1", "n0", "n0", "n1"] and summary["placement"]["sink"] == "n0"
    for fault in ('net does not have: "gone"', 'run does not have: "stage1"', 'elsewhere: "sink"', '"stage2"'):
        assert sum("old.json" in line and fault in line for line in result.stderr.splitlines()) == 1


def test_a_stale_profile_is_used_as_far_as_it_fits(tmp_path):
    names = ["stage0", "gone", "stage1"]
    profile = {"tasks": [{"name": name, "seconds": 1, "seconds_on": {"n5": 2}, "pin": "n9"} for name in names]}
    summary, result = synth(tmp_path, "--stages", "2x1us:0", "--records", 10, "--remap", "off",
                            "--platform", write(tmp_path / "platform", platform(1, 1)),
                            "--placement", write(tmp_path / "old.json", profile), ranks=2)
    assert sorted(stage_nodes(summary)) == ["n0", "n1"] and '"gone"' in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mapping_may_come_from_another_editor(tmp_path, encoding):
    text = '{\r\n"placement": {"stage0": "n0"}\r\n}\r\n\r\n'
    (tmp_path / "mapping").write_bytes(text.encode(encoding))
    assert run("weir-synth", "--stages", "1us:0", "--records", 1, "--placement", tmp_path / "mapping").stderr == ""


@pytest.mark.parametrize("option, content, cause", [
    ("--placement", None, "No such file"),
    ("--placement", "{", "line 1"),
    ("--placement", "[]", "neither a mapping nor a profile"),
    ("--placement", "\ufeff", "the file is empty"),
    ("--placement", '{"placement": 3}', "must be an object"),
    ("--placement", '{"placement": {"stage0": 1}}', 'task "stage0"'),
    ("--placement", '{"tasks": [{"name": "stage0", "seconds": -1}]}', "seconds"),
    ("--platform", "{}", "not a platform"),
    ("--platform", '{"nodes": [{"name": "a"}, {"name": "b"}]}', "2 nodes and the run has 1 rank"),
])
def test_a_bad_file_is_refused(tmp_path, option, content, cause):
    if content:
        (tmp_path / "bad.json").write_text(content)
    result = run("weir-synth", *STAGES, "--records", 1, option, tmp_path / "bad.json", status=None)
    assert result.returncode in ((1,) if content else (1, 2))
    assert "bad.json" in result.stderr and cause in result.stderr and result.stdout == ""


@pytest.mark.parametrize("option, ranks", [("--profile", 1), ("--summary", 2)])
def test_a_file_that_cannot_be_written_is_refused_at_the_start(tmp_path, option, ranks):
    result = run("weir-synth", "--stages", "1s:0", "--records", 1000, option, tmp_path / "no" / "file",
                 ranks=ranks, status=1, timeout=60)
    assert result.stderr.count("no/file: cannot write") == 1


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_probed_platform_serves_a_run_and_the_mapper(tmp_path, ranks):
    run("weir", "probe", "-o", tmp_path / "platform", ranks=ranks)
    nodes = json.loads((tmp_path / "platform").read_text())["nodes"]
    assert [node["name"] for node in nodes] == [f"n{i}" for i in range(ranks)]
    assert 0 < sum(node["cores"] for node in nodes) <= len(os.sched_getaffinity(0)) + 1e-6
    run("weir-synth", *STAGES, "--records", 20, "--platform", tmp_path / "platform", "--profile", tmp_path / "profile",
        ranks=ranks)
    assert json.loads(run("weir", "map", tmp_path / "profile", tmp_path / "platform").stdout)["throughput"] > 0
