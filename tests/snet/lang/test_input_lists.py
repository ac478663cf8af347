"""A box with several input lists."""
from snet.lang.programs import run_net

METER = "box meter((<x>) | (<tick>) | (<x>, <by>) -> (<sum>, <list>));"


def test_the_lists_share_a_state_and_the_best_match_is_consumed(tmp_path):
    inputs = [{"x": 1}, {"x": 2, "by": 10}, {"tick": 0, "by": 7}, {"tick": 0, "x": 100}, {"tick": 0}]
    assert run_net(tmp_path, "meter", inputs, boxes=METER).records == [
        {"sum": 21, "list": 1, "by": 7}, {"sum": 121, "list": 1}, {"sum": 121, "list": -1}]


def test_a_record_that_matches_none_fails_the_run(tmp_path):
    errors = run_net(tmp_path, "meter", [{"by": 1}], boxes=METER, status=1).stderr
    assert 'the record {<by>=1} does not match box "meter", which takes {<x>} | {<tick>} | {<x>, <by>}' in errors


def test_every_list_must_be_the_librarys(tmp_path):
    errors = run_net(tmp_path, "meter", [], boxes=METER.replace("tick", "tock"), status=1).stderr
    assert "another signature" in errors
