"""weir-obd against OpenCV, on Debian's cascades and on random ones."""
import json
import random
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from harness import public_data, run

HAAR = Path("/usr/share/opencv4/haarcascades")
FOUR = [HAAR / f"haarcascade_{name}.xml" for name in ("frontalface_alt2", "eye", "smile", "upperbody")]
SMILE = FOUR[2]
LBP = sorted((HAAR.parent / "lbpcascades").glob("*.xml"))
MIXED = [LBP[1], *FOUR, LBP[4]]
BACKGROUNDS = Path("/usr/share/backgrounds/mate")
SHAPES = [[(0, -1)], [(1, 0), (-1, -2)], [(1, 2), (0, -1), (-2, -3)]]  # of trees: each node's branches
cv2.setNumThreads(1)


def detect(cascades, *arguments, **options):
    """For each image, its objects as sorted tuples."""
    output = run("weir-obd", "--cascade", *cascades, *arguments, **options).stdout
    return [sorted((item["kind"], item["x"], item["y"], item["width"], item["height"]) for item in line["objects"])
            for line in map(json.loads, output.splitlines())]


def by_opencv(cascades, images, **options):
    classifiers = {path.stem: cv2.CascadeClassifier(str(path)) for path in cascades}
    found = [sorted((kind, *map(int, box)) for kind, classifier in classifiers.items()
                    for box in classifier.detectMultiScale(cv2.imread(str(image)), **options)) for image in images]
    assert any(found), "a comparison needs something to find"
    return found


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    with Image.open(BACKGROUNDS / "abstract/Elephants.jpg") as painting:
        painting.resize((301, 187)).save(folder / "a.png")
        painting.crop((0, 500, 1500, 700)).save(folder / "b.jpg")
        painting.resize((97, 160)).convert("L").save(folder / "c.pgm")
        painting.resize((9, 9)).save(folder / "d.png")
    return sorted(folder.iterdir())


def test_every_debian_cascade_gives_the_same_hits(scenes):
    cascades = sorted(HAAR.glob("*.xml")) + LBP
    assert detect(cascades, scenes[0], "--neighbours", 0) == by_opencv(cascades, scenes[:1], minNeighbors=0)


def test_a_portrait():
    portrait = public_data("data/photos/astronaut.png")
    found = detect(FOUR, portrait)
    assert found == by_opencv(FOUR, [portrait])
    assert any(kind == FOUR[0].stem and x < 225 < x + width and y < 120 < y + height
               for kind, x, y, width, height in found[0])


def test_lbp_cascades_on_a_portrait():
    portrait = public_data("data/photos/astronaut.png")
    assert ("lbpcascade_frontalface", 171, 64, 104, 104) in detect(LBP, portrait)[0]
    assert detect(LBP, portrait, "--neighbours", 0) == by_opencv(LBP, [portrait], minNeighbors=0)


@pytest.fixture(scope="module")
def answer(scenes):
    return by_opencv(MIXED, scenes)


@pytest.mark.parametrize("ranks, options", [
    (1, ["--workers", 1, "--portable"]), (1, ["--workers", 5]), (2, []),
    (2, ["--remap", "shuffle"]), (4, ["--remap", "shuffle", "--placement", "round-robin"])])
def test_placement_does_not_matter(scenes, answer, ranks, options):
    assert detect(MIXED, *scenes, *options, ranks=ranks) == answer


@pytest.mark.parametrize("arguments, options", [
    (["--scale-step", 1.37, "--neighbours", 1], {"scaleFactor": 1.37, "minNeighbors": 1}),
    (["--scale-step", 2, "--neighbours", 0], {"scaleFactor": 2, "minNeighbors": 0}),
    (["--min-size", 25, "--max-size", 90], {"minSize": (25, 25), "maxSize": (90, 90)})])
def test_options(scenes, arguments, options):
    assert detect([SMILE], *scenes, *arguments) == by_opencv([SMILE], scenes, **options)


def random_feature(draw, width, height):
    tilted = draw.random() < 0.4
    across, down = 2 * draw.randint(1, 2), draw.randint(1, 3)
    x = draw.randint(down if tilted else 0, width - across)
    y = draw.randint(0, height - down - (across if tilted else 0))
    parts = [(x, y, across, down, -1), (x, y, across // 2, down, 2 if draw.random() < 0.7 else 1)]
    parts += [(x, y, across // 2, 1, down)] * (parts[1][4] == 1)
    rectangles = "".join("<_>%d %d %d %d %d.</_>" % part for part in parts)
    return f"<rects>{rectangles}</rects><tilted>{tilted:d}</tilted>"


def random_cascade(seed):
    """The same stumps and trees in the current and in the old layout."""
    draw = random.Random(seed)
    width, height = draw.randint(8, 30), draw.randint(8, 30)
    features, stages, old_stages = [], "", ""
    for _ in range(4):
        trees = old_trees = ""
        for _ in range(5):
            shape = draw.choice(SHAPES)
            leaves = [draw.uniform(-1, 1) for _ in range(len(shape) + 1)]
            nodes = old_nodes = ""
            for branches in shape:
                features.append(random_feature(draw, width, height))
                threshold = draw.uniform(-0.002, 0.002)
                nodes += f"{branches[0]} {branches[1]} {len(features) - 1} {threshold} "
                old_nodes += f"<_><feature>{features[-1]}</feature><threshold>{threshold}</threshold>"
                for side, branch in zip(["left", "right"], branches):
                    tag, value = (f"{side}_node", branch) if branch > 0 else (f"{side}_val", leaves[-branch])
                    old_nodes += f"<{tag}>{value}</{tag}>"
                old_nodes += "</_>"
            values = " ".join(map(str, leaves))
            trees += f"<_><internalNodes>{nodes}</internalNodes><leafValues>{values}</leafValues></_>\n"
            old_trees += f"<_>{old_nodes}</_>\n"
        stages += f"<_><stageThreshold>-0.1</stageThreshold><weakClassifiers>{trees}</weakClassifiers></_>"
        old_stages += f"<_><trees>{old_trees}</trees><stage_threshold>-0.1</stage_threshold></_>"
    current = (f"<stageType>BOOST</stageType><featureType>HAAR</featureType>"
               f"<height>{height}</height><width>{width}</width>"
               f"<featureParams><maxCatCount>0</maxCatCount></featureParams><stages>{stages}</stages>"
               f"<features><_>{'</_><_>'.join(features)}</_></features>")
    old = f"<size>{width} {height}</size><stages>{old_stages}</stages>"
    return [f'<?xml version="1.0"?>\n<opencv_storage><cascade>{text}</cascade></opencv_storage>\n'
            for text in (current, old)]


def random_lbp_cascade(seed):
    """Stumps for an even seed, which OpenCV evaluates apart, and also trees for an odd one."""
    draw = random.Random(seed)
    width, height = draw.randint(3, 30), draw.randint(3, 30)
    features, stages = [], ""
    for _ in range(4):
        trees = ""
        for _ in range(4):
            shape, nodes = draw.choice(SHAPES if seed % 2 else SHAPES[:1]), []
            for branches in shape:
                nodes += [*branches, len(features), *(draw.getrandbits(32) - 2**31 for _ in range(8))]
                across, down = draw.randint(1, width // 3), draw.randint(1, height // 3)
                x, y = draw.randint(0, width - 3 * across), draw.randint(0, height - 3 * down)
                features.append(f"<_><rect>{x} {y} {across} {down}</rect></_>")
            leaves = " ".join(str((-1)**index * draw.random()) for index in range(len(shape) + 1))
            trees += (f"<_><internalNodes>{' '.join(map(str, nodes))}</internalNodes>"
                      f"<leafValues>{leaves}</leafValues></_>\n")
        stages += f"<_><stageThreshold>0.1</stageThreshold><weakClassifiers>{trees}</weakClassifiers></_>"
    return (f'<?xml version="1.0"?>\n<opencv_storage><cascade><stageType>BOOST</stageType>'
            f"<featureType>LBP</featureType><height>{height}</height><width>{width}</width>"
            f"<featureParams><maxCatCount>256</maxCatCount></featureParams><stages>{stages}</stages>"
            f"<features>{''.join(features)}</features></cascade></opencv_storage>\n")


def random_images(folder, seed, levels):
    draw = np.random.default_rng(seed)
    images = [folder / f"{index}.png" for index in range(12)]
    for path in images:
        Image.fromarray(draw.integers(0, levels, (*draw.integers(7, 90, 2), 3), "u1")).save(path)
    return images


@pytest.mark.parametrize("seed, levels", [(0, 256), (1, 256), (2, 2), (3, 2)])
def test_random_lbp_cascades(tmp_path, seed, levels):
    """With two levels, blocks are often equal, and a Haar cascade would pass over every window as flat."""
    (path := tmp_path / "kind.xml").write_text(random_lbp_cascade(seed))
    images = random_images(tmp_path, seed, levels)
    hits = by_opencv([path], images, minNeighbors=0)
    assert detect([path], *images, "--neighbours", 0) == hits
    assert detect([path], *images, "--neighbours", 0, "--portable") == hits
    assert detect([path], *images) == by_opencv([path], images)


@pytest.mark.parametrize("seed", range(4))
def test_random_cascades_on_images_of_awkward_sizes(tmp_path, seed):
    current, old = tmp_path / "kind.xml", tmp_path / "old/kind.xml"
    old.parent.mkdir()
    for path, text in zip([current, old], random_cascade(seed)):
        path.write_text(text)
    images = random_images(tmp_path, seed, 256)
    hits = by_opencv([current], images, minNeighbors=0)
    assert detect([current], *images, "--neighbours", 0) == hits
    assert detect([old], *images, "--neighbours", 0, "--portable") == hits
    assert detect([current], *images) == by_opencv([current], images)


def test_photographs_are_turned_upright(tmp_path, scenes):
    images = [tmp_path / f"{orientation}.jpg" for orientation in range(1, 9)]
    for orientation, path in enumerate(images, 1):
        (exif := Image.Exif())[0x112] = orientation
        Image.open(scenes[0]).resize((120, 90)).save(path, exif=exif)
    assert detect([SMILE], *images, "--neighbours", 0) == by_opencv([SMILE], images, minNeighbors=0)


def test_other_spellings_of_a_cascade(tmp_path, scenes):
    text = SMILE.read_text()
    spellings = [text.encode("utf-16"), ("\n\n" + text).replace("\n", "\r\n").encode("utf-8-sig"),
                 text.replace("<leafValues>", "<leafValues><!-- caf\xe9 -->").encode("latin-1")]
    for spelling in spellings:
        (tmp_path / SMILE.name).write_bytes(spelling)
        assert detect([tmp_path / SMILE.name], scenes[0]) == by_opencv([SMILE], scenes[:1])


@pytest.mark.parametrize("comment", ["<!--------\n  title\n--------->", "<!-- a -- b <!-- <c> & --->", "<!---->"])
def test_comments_hold_whatever_opencv_allows(tmp_path, scenes, comment):
    text = random_cascade(0)[0]
    for place in "<opencv_storage>", "<stages>", "</leafValues>":
        text = text.replace(place, comment + place)
    (path := tmp_path / "kind.xml").write_text(text)
    assert detect([path], scenes[2], "--neighbours", 0) == by_opencv([path], scenes[2:3], minNeighbors=0)


@pytest.mark.parametrize("layout, before, after, message", [
    (0, "HAAR", "HOG", ":2: HOG cascades are not supported"),
    (0, "<width>", "<width>9", "sides are from 3 to 255"),
    (0, "stages>", "steps>", "not an OpenCV cascade"),
    (0, "</cascade>", "", "bad XML"),
    (0, "<?xml", "%YAML", "not an XML file"),
    (0, "-0.1<", "-0,1<", "'-0,1' is not a number"),
    (0, "<leafValues>", "<leafValues>1 ", "<leafValues> has more than"),
    (0, "<internalNodes>0 -1 ", "<internalNodes>0 -1 999", "expected a whole number from 0 to"),
    (0, "<internalNodes>0 -1", "<internalNodes>0 -7", "expected a whole number from -1 to 0"),
    (0, "<rects>", "<rects><_>0 0 200 1 1.</_>", "outside the window"),
    (0, "<stageType>BOOST", "<!----\n\n----><stageType>SOFT", ":4: SOFT cascades are not supported"),
    (0, "<stages>", "\n<!-- -- <stages>", ":3: bad XML: the comment has no end"),
    (0, '<?xml version="1.0"?>', "<!DOCTYPE html>", "a web page, not a cascade"),
    (0, "HAAR", "LBP", "<rect> is missing"),
    (2, "<features>", "<features><_><rect>0 0 11 1</rect></_>", "3 x 3 such rectangles reaches outside"),
    (2, "</internalNodes>", " 1</internalNodes>", "needs 11 numbers for each node"),
    (2, "</internalNodes>", "000</internalNodes>", "a whole number from -2147483648 to 2147483647"),
    (1, "<left_node>1", "<left_node>0", "a later node"),
    (1, "<trees>", "<next>1</next><trees>", "stages form a tree"),
])
def test_a_bad_cascade_is_refused_by_name(tmp_path, scenes, layout, before, after, message):
    text = [*random_cascade(0), random_lbp_cascade(0)][layout]
    (path := tmp_path / "bad.xml").write_text(text.replace(before, after))
    result = run("weir-obd", "--cascade", SMILE, path, scenes[0], status=1)
    assert result.stderr.startswith(f"weir-obd: {path}") and message in result.stderr and not result.stdout


def test_a_bad_cascade_stops_every_rank(tmp_path, scenes):
    (path := tmp_path / "people.xml").write_text(random_cascade(0)[0].replace("HAAR", "HOG"))
    errors = run("weir-obd", "--cascade", path, scenes[0], ranks=2, status=1, timeout=30).stderr
    assert "people.xml" in errors and errors.count("HOG cascades are not supported") == 1


def test_drawings(tmp_path, scenes):
    (broken := tmp_path / "broken.png").write_bytes(scenes[0].read_bytes()[:-500])
    folder = tmp_path / "new/drawn"
    found = detect([SMILE], scenes[0], broken, scenes[0], scenes[2], "--draw", folder, "--remap", "shuffle",
                   ranks=2, status=1)
    assert sorted(path.name for path in folder.iterdir()) == ["a-2.png", "a.png", "c.png"]
    assert found[0]
    for objects, image, name in zip(found, [scenes[0], scenes[0], scenes[2]], ["a", "a-2", "c"], strict=True):
        pixels = np.array(Image.open(image).convert("RGB"))
        for _, x, y, width, height in objects:
            box = pixels[y:y + height, x:x + width]
            box[:2] = box[-2:] = box[:, :2] = box[:, -2:] = (0, 255, 0)
        assert np.array_equal(np.asarray(Image.open(folder / f"{name}.png")), pixels)


def test_drawings_never_replace_or_join_the_input(tmp_path, scenes):
    (image := tmp_path / "a.png").write_bytes(scenes[0].read_bytes())
    for operand in (image, tmp_path):
        assert "could replace" in run("weir-obd", "--cascade", SMILE, operand, "--draw", tmp_path, status=2).stderr
    for _ in range(2):
        assert len(detect([SMILE], tmp_path, "--draw", tmp_path / "drawn")) == 1
    assert image.read_bytes() == scenes[0].read_bytes()
