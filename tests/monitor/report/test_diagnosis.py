"""What the report names as the limit and what it predicts, against sums done by hand."""
import json
import random
import re

import pytest
from pytest import approx

from harness import run
from monitor.report.saved import NETS, advice, pipeline, report, save

ONE_HEAVY = [("light", 1e-4, 0, 100), ("heavy", 1e-3, 0, 100)]


def with_kinds(files, **kinds):
    weights = files["summary"]["weights"] = files["profile"]
    for task in weights["tasks"]:
        task.update(kinds.get(task["name"], {}))
    return files


def test_a_task_without_state_is_replicated_over_every_core(tmp_path):
    figures = report(*save(tmp_path, with_kinds(pipeline(ONE_HEAVY, 1000, cores=8), heavy={"kind": "stateless"})))
    assert figures["limit"] == {"kind": "task", "task": "heavy", "sentence": (
        "The run ended at 1,000 inputs a second, limited by the task “heavy”, which takes 1 ms for each input and "
        "can use only one core.")}
    assert figures["advice"][0]["sentence"] == (
        "Replicating “heavy” with weir_replicate or --replicate would give about 7,260 a second.")
    assert advice(figures) == approx({"replicate": 8 / 1.102e-3, "halve": 2000})


def test_records_too_small_to_be_worth_a_farm_get_none(tmp_path):
    files = pipeline([("tiny", 2e-8, 0, 16)], 50_000_000, cores=8)
    for task in files["profile"]["tasks"]:
        task.update(seconds=2e-8 if task["name"] == "tiny" else 1e-9, kind="stateless")
    files["summary"]["weights"] = files.pop("profile")
    assert "replicate" in advice(report(*save(tmp_path, files)))
    files["summary"]["weights"]["tasks"][1]["records"] = files["summary"]["inputs"]
    assert "replicate" not in advice(report(*save(tmp_path, files)))


def test_a_net_that_iterates_is_measured_in_the_records_of_its_loop(tmp_path):
    files = pipeline([("step", 5, 0, 100)], 0.2)
    files["summary"]["timeline"] = {"seconds": [20], "inputs": [4], "outputs": [4], "work": [20], "looped": [40_000]}
    figures = report(*save(tmp_path, files))
    assert figures["unit"] == {"name": "loop record", "per_input": 10_000}
    assert figures["limit"]["sentence"].startswith(
        "The run averaged 2,000 loop records a second, limited by the task “step”, which takes 500 us for each loop")


def test_a_task_with_state_is_not_replicated(tmp_path):
    figures = report(*save(tmp_path, with_kinds(pipeline(ONE_HEAVY, 1000, cores=8), heavy={"kind": "stateful"})))
    assert "keeps state, so it cannot be replicated" in figures["advice"][0]["sentence"]
    assert advice(figures) == approx({"split": 2000, "halve": 2000})


def test_a_change_that_would_gain_nothing_is_not_advised(tmp_path):
    twins = [("one", 1e-3, 0, 100), ("other", 0.99e-3, 0, 100)]
    assert list(advice(report(*save(tmp_path, pipeline(twins, 1000, cores=8))))) == ["relieve-all"]
    assert advice(report(*save(tmp_path, pipeline(twins, 1000, cores=2)))) == approx({"relieve-all+cores": 2000}, 0.01)


def test_a_full_node_needs_cores_or_nodes(tmp_path):
    figures = report(*save(tmp_path, pipeline([(f"s{i}", 1e-3, i // 4, 100) for i in range(8)], 250, cores=1)))
    assert (figures["limit"]["kind"], figures["limit"]["nodes"]) == ("node", [0])
    assert advice(figures) == approx({"cores": 500, "nodes": 500}, 0.01)
    assert [node["work"] for node in figures["nodes"]] == approx([1, 1], 0.01)


def test_the_box_to_speed_up_is_the_heaviest_with_all_its_copies(tmp_path):
    stages = [("single", 2e-3, 0, 100)] + [(f"farm[{i}]/copy", 1e-3, 0, 100) for i in range(8, 12)]
    halving = report(*save(tmp_path, pipeline(stages, 166, cores=1)))["advice"][-1]
    assert halving["sentence"] == "Making “farm[*]/copy” twice as fast would give about 250 a second."


def test_a_farm_widens_with_the_workers(tmp_path):
    copies = [("farm[0]/work", 1e-3, 0, 0), ("farm[1]/work", 1e-3, 1, 0)]
    kinds = {name: {"kind": "replica"} for name, _, _, _ in copies}
    figures = report(*save(tmp_path, with_kinds(pipeline(copies, 998, cores=1), **kinds)))
    assert figures["limit"]["kind"] == "node"
    assert advice(figures) == approx({"cores": 2000, "nodes": 2000, "halve": 2000}, 0.01)


def test_a_full_link_needs_bandwidth(tmp_path):
    stages = [("a", 1e-3, 0, 1e5), ("b", 1e-3, 1, 0)]
    figures = report(*save(tmp_path, pipeline(stages, 600, cores=1, bandwidth=6e7)))
    assert (figures["limit"]["kind"], figures["limit"]["nodes"]) == ("link", [0, 1])
    assert advice(figures) == approx({"link": 1000}, 0.01) and figures["advice"][0]["then"] == "node n0"
    assert figures["links"] == [{"between": [0, 1], "rate": 6e7, "bandwidth": 6e7}]


@pytest.mark.parametrize("output, kind", [
    ({"bytes": 2 ** 30, "seconds": 19, "through_mpirun": True}, "output"),
    ({"bytes": 2 ** 30, "seconds": 19, "through_mpirun": False}, "node"),
    ({"bytes": 2 ** 30, "seconds": 5, "through_mpirun": True}, "node"),
    ({"bytes": 2 ** 20, "seconds": 19, "through_mpirun": True}, "node")])
def test_bulk_output_through_mpirun_is_named_when_it_is_the_limit(tmp_path, output, kind):
    files = pipeline([("a", 1e-3, 0, 100), ("b", 1e-3, 0, 100)], 500, cores=1)
    files["summary"]["output"] = output
    limit = report(*save(tmp_path, files))["limit"]
    assert limit["kind"] == kind
    assert ("mpirun carried at 51.2 MiB/s; -o FILE" in limit["sentence"]) == (kind == "output")


def test_a_network_card_is_a_link(tmp_path):
    files = pipeline([("a", 1e-3, 0, 1e5), ("b", 1e-3, 1, 0)], 600, cores=1)
    files["platform"]["nodes"][1]["nic"] = 6e7
    figures = report(*save(tmp_path, files))
    assert (figures["limit"]["kind"], figures["limit"]["nodes"]) == ("link", [1])
    assert advice(figures) == approx({"link": 1000}, 0.01)


def test_a_poor_placement_is_mended_first(tmp_path):
    figures = report(*save(tmp_path, pipeline([("a", 1e-4, 0, 1e5), ("b", 1e-4, 1, 0)], 10, bandwidth=1e6)))
    assert list(advice(figures).items()) == [("remap", approx(1e4, 0.02)), ("link", approx(20))]


def test_a_run_far_below_the_model_is_not_blamed_on_its_heaviest_task(tmp_path):
    files = pipeline(ONE_HEAVY, 100)
    assert advice(report(*save(tmp_path, files))) == approx({"source": 1000})
    files["summary"]["bottleneck"] = "task heavy"  # so the source was held back
    figures = report(*save(tmp_path, files))
    assert figures["limit"]["kind"] == "waiting" and not figures["advice"] and "10%" in figures["caveats"][0]


def test_a_source_that_supplies_too_little_is_the_limit(tmp_path):
    files = with_kinds(pipeline(ONE_HEAVY, 100), read={"kind": "source", "waited": 19})
    files["summary"]["bottleneck"] = "source"
    figures = report(*save(tmp_path, files))
    assert (figures["limit"]["kind"], figures["limit"]["task"]) == ("source", "read")
    assert "95% of the time" in figures["limit"]["sentence"] and advice(figures) == approx({"source": 1000})


def test_a_task_that_waits_is_the_limit(tmp_path):
    """Of its 5 ms for each input, it works for 0.1 and waits for 4.9."""
    figures = report(*save(tmp_path, with_kinds(pipeline(ONE_HEAVY, 200), light={"waited": 19.6})))
    assert (figures["limit"]["kind"], figures["limit"]["task"]) == ("task", "light")
    assert "waits for I/O or a timer 98% of the time" in figures["limit"]["sentence"]
    assert advice(figures)["wait"] == approx(1 / (0.1e-3 + 4.9e-3 / 2), 0.01)


@pytest.mark.parametrize("kind, files", [
    ("task", pipeline(ONE_HEAVY, 1000)),
    ("node", pipeline([(f"s{i}", 1e-3, 0, 100) for i in range(8)], 375, cores=3)),
    ("link", pipeline([("a", 1e-3, 0, 1e5), ("b", 1e-3, 1, 0)], 600))])
def test_the_platform_is_inferred_if_none_is_given(tmp_path, kind, files):
    figures = report(*save(tmp_path, files)[:2])
    assert figures["limit"]["kind"] == kind and "No platform" in figures["caveats"][0]


def test_a_summary_alone_says_what_it_can(tmp_path):
    lines = run("weir", "report", "--format", "text", save(tmp_path, pipeline(ONE_HEAVY, 2.5e6))[0]).stdout.splitlines()
    assert lines[0] == "The run ended at 2.5 million inputs a second." and "--profile" in lines[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_may_come_in_any_order_and_spelling(tmp_path, encoding):
    paths = save(tmp_path, pipeline(ONE_HEAVY, 1000))
    plain = report(*paths)
    for path in paths:
        path.write_bytes(path.read_text().replace(", ", ",\r\n").encode(encoding))
    assert report(*reversed(paths)) == plain


@pytest.mark.parametrize("name, change, cause", [
    ("summary", {"ranks": 0}, '"ranks" must be'),
    ("summary", {"seconds": "long"}, '"seconds" must be'),
    ("summary", {"format": "weir-mapping/1"}, "weir-summary/1"),
    ("summary", {"placement": {"heavy": "n5"}}, 'no node is named "n5"'),
    ("summary", {"placement": {"heavy": "n0"}}, 'task "read" is not in the placement'),
    ("summary", {"moves": [{"task": "heavy"}]}, "move number 1"),
    ("profile", {"tasks": [{"name": "heavy", "seconds": -1}]}, "negative"),
    ("platform", {"nodes": [{"name": "a"}, {"name": "b"}]}, "the run had 1 rank")])
def test_a_bad_file_is_refused(tmp_path, name, change, cause):
    files = pipeline(ONE_HEAVY, 1000)
    files[name].update(change)
    result = run("weir", "report", *save(tmp_path, files), "-o", tmp_path / "page", status=1)
    assert f"{name}.json" in result.stderr and cause in result.stderr and not (tmp_path / "page").exists()


def test_an_unknown_kind_of_task_is_refused(tmp_path):
    files = save(tmp_path, with_kinds(pipeline(ONE_HEAVY, 1000), heavy={"kind": "Stateful"}))
    assert 'task "heavy": "Stateful" is not a kind' in run("weir", "report", *files, status=1).stderr


def test_wrong_usage(tmp_path):
    summary, profile, _ = save(tmp_path, pipeline(ONE_HEAVY, 1000))
    for arguments in [], [profile], [summary, summary], [summary, "--format", "pdf"]:
        assert run("weir", "report", *arguments, status=2).stderr


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def test_a_damaged_summary_gives_a_report_or_an_error(tmp_path):
    run("weir-synth", "--stages", "2x50us:1k", "--records", 20, "--summary", tmp_path / "whole")
    whole, chance = (tmp_path / "whole").read_text(), random.Random(1)
    for _ in range(40):
        summary = json.loads(whole)
        container, key = chance.choice(list(places(summary)))
        container[key] = chance.choice([None, 0, -1, 1e-30, 1e30, "", "n9", [], {}, True])
        result = run("weir", "report", *save(tmp_path, {"summary": summary}), status=None)
        assert result.returncode == 0 or (result.returncode == 1 and "summary.json" in result.stderr), (key, result)


# What limits a real run depends on what else the machine is doing, so `tools/bench trace limits` tries that. These
# check that a run records what the diagnosis needs.

def weights_of(folder, net):
    run(NETS, net, "--summary", folder / "summary")
    return {task["name"]: task for task in json.loads((folder / "summary").read_text())["weights"]["tasks"]}


@pytest.mark.parametrize("net, kind", [("work", "stateless"), ("farm", "replica")])
def test_a_run_records_the_kinds_of_its_tasks(tmp_path, net, kind):
    tasks = weights_of(tmp_path, net)
    assert (tasks["source"]["kind"], tasks["sink"]["kind"]) == ("source", "sink")
    working = [task for name, task in tasks.items() if name.endswith("work")]
    assert {task["kind"] for task in working} == {kind} and sum(task["records"] for task in working) == 800


@pytest.mark.parametrize("net, name", [("dozing", "doze"), ("blocking", "block")])
def test_a_run_records_how_long_a_task_waited(tmp_path, net, name):
    """It sleeps for at least 5 ms on each of 120 records."""
    assert weights_of(tmp_path, net)[name]["waited"] > 0.9 * 120 * 5e-3


def test_saved_files_give_the_page_that_the_run_gave(tmp_path):
    run("weir-synth", "--stages", "3x100us:1k", "--records", 200, "--remap", "shuffle", "--report", tmp_path / "page",
        "--summary", tmp_path / "summary", "--profile", tmp_path / "profile", ranks=2)
    figures = json.loads(re.search('application/json">(.*?)</script>', (tmp_path / "page").read_text())[1])
    later = report(tmp_path / "summary", tmp_path / "profile")
    assert later["limit"] == figures["limit"] and advice(later) == approx(advice(figures), 0.05)
    assert [task["work"] for task in later["tasks"]] == approx([task["work"] for task in figures["tasks"]])
    assert report(tmp_path / "summary")["limit"] == figures["limit"]


@pytest.mark.parametrize("option", ["--report", "--trace"])
def test_a_file_that_cannot_be_written_is_refused_at_the_start(tmp_path, option):
    result = run("weir-synth", "--stages", "1s:0", "--records", 1000, option, tmp_path / "no" / "file", status=1)
    assert "no/file: cannot write" in result.stderr
