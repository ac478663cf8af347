"""The report's page, in headless Chromium."""
import shutil

import pytest

from harness import run
from monitor.report.browser import Browser
from monitor.report.saved import NETS, pipeline, save
from snet.lang.programs import run_net

ODD_NAME = "<script>alert(1)</script><!--<img src=x onerror=alert(2)>&amp;\"'\\ /* script */ é"
NAMES = "#tasks tbody td:first-child"
OVERLAPS = """{
  const boxes = [...document.querySelectorAll("#net text")].map((text) => text.getBoundingClientRect());
  boxes.flatMap((a, i) => boxes.slice(i + 1).filter((b) =>
    a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom)).length;
}"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    browser = Browser(chromium, tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


@pytest.fixture
def page(browser, tmp_path):
    yield tmp_path / "report.html"
    assert browser.complaints() == []
    assert not any(word in browser.evaluate("document.querySelector('main').innerHTML")
                   for word in ("NaN", "undefined", "Infinity", "null"))


def show(browser, page, files, **options):
    run("weir", "report", *save(page.parent, files), "-o", page)
    browser.open(page, **options)


def test_a_feedback_is_drawn_with_its_bytes(browser, page):
    run_net(page.parent, "([{<i>} -> {<i=i-1>}] .. pass) \\ {<i>} if <i > 0>", [{"i": 20_000}], "--report", page)
    browser.open(page)
    assert "loop records a second" in browser.each("h1")[0]
    assert "19,999 loop records" in browser.each("#run")[0]
    assert any(stream.startswith("pass → pass") for stream in browser.each("#net .stream"))
    assert any(label.endswith("B/s back") for label in browser.each("#net text"))


def test_a_run_fills_every_section(browser, page):
    run("weir-synth", "--stages", "100us:64k,400us:1k,200us:0", "--records", 300, "--remap", "shuffle",
        "--report", page, ranks=2)
    browser.open(page)
    assert "inputs a second, limited by" in browser.each("h1")[0]
    assert browser.each("#run")[0].startswith("weir-synth · 300 inputs in ")
    assert browser.each("#net .band-name") == ["n0", "n1"]
    radii = dict(browser.each("#net .group", "[e.querySelector('text').textContent, e.querySelector('circle').r"
                                             ".baseVal.value]"))
    assert radii["stage1"] > radii["stage2"] > radii["stage0"] > radii["source"] and len(radii) == 5
    widths = dict(browser.each("#net .stream", "[e.textContent.split(' ')[0], +e.getAttribute('stroke-width')]"))
    assert widths["stage0"] > widths["stage1"] > widths["stage2"]
    assert len(browser.each("#timeline .curve")) == 2 and browser.each("#timeline .move")
    assert "shuffle" in browser.each("#moves li")[0]
    assert browser.each("#load .bars > :nth-child(3n+1)")[:2] == ["n0", "n1"]
    assert browser.each("#latency dt") == ["median", "90%", "99%", "99.9%", "longest"]
    assert browser.each(NAMES)[:3] == ["stage1", "stage2", "stage0"]


def test_names_stay_text(browser, page):
    run(NETS, ODD_NAME, "--report", page)
    browser.open(page)
    assert browser.each(NAMES)[0] == ODD_NAME and len(browser.each("script")) == 2 and not browser.each("img")

    files = pipeline([(ODD_NAME, 1e-3, 0, 1), ("other", 1e-4, 0, 1)], 1000)
    files["summary"].update(program=ODD_NAME, moves=[
        {"task": ODD_NAME, "from": ODD_NAME, "to": "n0", "at": 1, "pause": 0.1, "reason": ODD_NAME}])
    show(browser, page, files)
    for selector in ("title", "h1", "#remedy", "#advice td", "#net .limit title", "#moves li"):
        assert ODD_NAME in browser.each(selector)[0]
    assert len(browser.each("script")) == 2 and not browser.each("img")


def test_a_thousand_stages_fold_around_the_limit(browser, page):
    stages = [(f"stage{i}", 1e-3 if i == 617 else 1e-6 * (1 + i % 3), i % 12, 100) for i in range(1000)]
    show(browser, page, pipeline(stages, 1000))
    assert len(browser.each("#net .group")) <= 88 and browser.evaluate(OVERLAPS) == 0
    assert browser.each("#net .group.limit text")[0] == "stage617"
    assert browser.each("#net .band-name")[-1] == "5 more"
    assert browser.each(NAMES)[0] == "stage617" and browser.each("#tasks .quiet") == ["25 of 1,002 tasks"]
    browser.click("#tasks .controls button")
    assert len(browser.each(NAMES)) == 1002


def test_replicas_fold_together_on_each_node(browser, page):
    files = pipeline([(f"farm[{i}]/{box}", 1e-5, i % 2, 0) for i in range(500) for box in ("a", "b")], 400)
    files["profile"]["streams"] = [{"from": a, "to": b, "bytes": 10} for i in range(500) for a, b in (
        ("read", f"farm[{i}]/a"), (f"farm[{i}]/a", f"farm[{i}]/b"), (f"farm[{i}]/b", "write"),
        (f"farm[{i}]/b", f"farm[{i}]/a"))]
    show(browser, page, files)
    assert sorted(browser.each("#net .group text:not(.faint)")) == ["a ×250"] * 2 + ["b ×250"] * 2 + ["read", "write"]
    assert len(browser.each("#net .stream.back")) == 2
    browser.click("#net .group:has(.behind)")
    browser.click("#tasks .controls button")
    assert browser.each(NAMES) == [f"farm[{i}]/a" for i in range(0, 500, 2)]


def test_the_table_sorts_and_filters(browser, page):
    show(browser, page, pipeline([("s10", 2e-4, 0, 5), ("s9", 1e-3, 0, 3000), ("s2", 3e-5, 0, 200)], 1000))
    assert browser.each(NAMES)[:3] == ["s9", "s10", "s2"]
    browser.click("#tasks th")
    assert browser.each(NAMES) == ["read", "s2", "s9", "s10", "write"]
    browser.click("#tasks th")
    assert browser.each(NAMES) == ["write", "s10", "s9", "s2", "read"]
    browser.click(f"#tasks th:nth-child({browser.each('#tasks th').index('Out') + 1})")
    assert browser.each(NAMES) == ["s9", "s2", "read", "s10", "write"]
    browser.evaluate("document.querySelector('input').focus()")
    browser.call("Input.insertText", text="S1")
    assert browser.each(NAMES) == ["s10"]


def luminance(colour):
    parts = [(int(part) / 255) ** 2.2 for part in colour[4:-1].split(",")]
    return 0.05 + 0.2126 * parts[0] + 0.7152 * parts[1] + 0.0722 * parts[2]


@pytest.mark.parametrize("scheme, width", [("light", 1200), ("dark", 400)])
def test_it_is_legible_in_light_and_dark_and_on_a_narrow_screen(browser, page, scheme, width):
    show(browser, page, pipeline([("x" * 200, 1e-3, 0, 1), ("y" * 200, 1e-4, 1, 1)], 1000), scheme=scheme, width=width)
    paper = luminance(browser.each("body", "getComputedStyle(e).backgroundColor")[0])
    inks = browser.each("h1, .quiet, td", "getComputedStyle(e).color")
    inks += browser.each("text", "getComputedStyle(e).fill")
    assert all((paper / luminance(ink)) ** (1 if scheme == "light" else -1) >= 4.5 for ink in inks)
    assert browser.evaluate("document.documentElement.scrollWidth") <= width and browser.evaluate(OVERLAPS) == 0


def test_little_to_go_on(browser, page):
    show(browser, page, {"summary": pipeline([("only", 1e-3, 1, 1)], 1000)["summary"]})
    assert browser.each("h1") == ["The run ended at 1,000 inputs a second."] and len(browser.each(NAMES)) == 3
    assert browser.complaints() == []
    run("weir-synth", "--stages", "1us:0", "--records", 0, "--report", page)
    browser.open(page)
    assert browser.each("h1") == ["The run had no input."]
