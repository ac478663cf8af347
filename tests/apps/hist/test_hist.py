"""weir-hist against the samples that went into a file, and against Pillow."""
import io
import json
import os
import struct
import sys
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from harness import ROOT, public_data, run


def hist(*arguments, **options):
    result = run("weir-hist", *arguments, **options)
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def expected(path, samples):
    """The line for 8-bit samples indexed by row, column and perhaps channel."""
    samples = np.atleast_3d(samples)
    line = {"file": str(path), "width": samples.shape[1], "height": samples.shape[0]}
    for channel, colour in enumerate(["red", "green", "blue"]):
        plane = samples[:, :, channel if samples.shape[2] >= 3 else 0]
        line[colour] = np.bincount(plane.ravel().astype(int), minlength=256).tolist()
    return line


def by_pillow(path):
    with Image.open(path) as image:
        deep = image.mode.startswith("I")
        return expected(path, np.asarray(image) >> 8 if deep else np.asarray(image.convert("RGB")))


def noise(*shape, levels=256):
    return np.random.default_rng(shape).integers(0, levels, shape)


def photo(width, height):
    return Image.fromarray(noise(height // 8 + 1, width // 8 + 1, 3).astype("u1")).resize((width, height))


def encoded(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png_header(width, height, depth=8, colour_type=2, interlaced=False):
    fields = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", fields)


def png(samples, depth, colour_type, interlaced, extra):
    def packed(row):
        return np.packbits(row.reshape(-1, 1) >> np.arange(depth)[::-1] & 1).tobytes()

    adam7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)]
    passes = [samples[y::down, x::across] for x, y, across, down in adam7] if interlaced else [samples]
    data = b"".join(b"\0" + packed(row) for part in passes for row in part)
    return (png_header(samples.shape[1], samples.shape[0], depth, colour_type, interlaced) + extra
            + chunk(b"IDAT", zlib.compress(data)) + chunk(b"IEND", b""))


def test_every_kind_of_png(tmp_path):
    lines = []
    for colour_type, channels, depths in [(0, 1, [1, 2, 4, 8, 16]), (2, 3, [8, 16]), (3, 1, [1, 2, 4, 8]),
                                          (4, 2, [8, 16]), (6, 4, [8, 16])]:
        for depth, interlaced in [(depth, interlaced) for depth in depths for interlaced in (False, True)]:
            samples = noise(21, 35, channels, levels=1 << depth)
            extra = chunk(b"gAMA", struct.pack(">I", 25000))
            levels = samples >> 8 if depth == 16 else samples * 255 // ((1 << depth) - 1)
            if colour_type == 3:
                palette = noise(1 << depth, 3)
                extra += chunk(b"PLTE", palette.astype("u1").tobytes()) + chunk(b"tRNS", b"\0")
                levels = palette[samples[:, :, 0]]
            path = tmp_path / f"{len(lines):02}.png"
            path.write_bytes(png(samples, depth, colour_type, interlaced, extra))
            lines.append(expected(path, levels))
    assert hist(tmp_path)[0] == lines


def test_every_kind_of_jpeg(tmp_path):
    image = photo(203, 101)
    inks = Image.fromarray(noise(40, 33, 4).astype("u1"), "CMYK")
    files = [encoded(image, "JPEG", subsampling=subsampling) for subsampling in range(3)]
    files += [encoded(each, "JPEG", progressive=progressive)
              for each in (image, image.convert("L"), inks) for progressive in (False, True)]
    for index, data in enumerate(files):
        (tmp_path / f"{index}.jpg").write_bytes(data)
    assert hist(tmp_path)[0] == [by_pillow(path) for path in sorted(tmp_path.iterdir())]


def test_every_kind_of_pnm(tmp_path):
    def text(samples):
        return " ".join(map(str, samples.ravel())).encode()

    bits, grey = noise(5, 11, levels=2), noise(5, 11, levels=16)
    rgb, deep = noise(5, 11, 3), noise(5, 11, 3, levels=65536)
    rgb[0, 0, 0] = ord("\n")
    cases = [
        (b"P1\n11 5\n" + text(bits).replace(b" ", b""), 255 - 255 * bits),
        (b"P4 11 5\n" + np.packbits(bits, axis=1).tobytes(), 255 - 255 * bits),
        (b"P2\r\n# remark\r\n11 5\r\n\r\n15\r\n" + text(grey) + b"\r\n", grey * 17),
        (b"P5#a\n11#b\n5 15\n" + grey.astype("u1").tobytes(), grey * 17),
        (b"P3 11 5 65535 " + text(deep), deep >> 8),
        (b"P6 11 5 65535 " + deep.astype(">u2").tobytes(), deep >> 8),
    ] + [(b"P6 11 5 255" + end + rgb.astype("u1").tobytes(), rgb) for end in (b"\n", b"\r", b"\r\n")]
    for index, (data, _) in enumerate(cases):
        (tmp_path / str(index)).write_bytes(data)
    assert hist(tmp_path)[0] == [expected(tmp_path / str(index), levels) for index, (_, levels) in enumerate(cases)]


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_public_images(ranks):
    folders = [public_data("data/photos"), public_data("data/pngsuite")]
    paths = [path for folder in folders for path in sorted(folder.glob("*.*"))]
    assert hist(*folders, ranks=ranks)[0] == [by_pillow(path) for path in paths]


@pytest.fixture(scope="module")
def album(tmp_path_factory):
    """Images of one tile and of many, and between them one that fails after some tiles."""
    folder = tmp_path_factory.mktemp("album")
    for index in range(24):
        photo(40 + index % 4 * 400, 30 + index * 37).save(folder / f"{index:02}.jpg")
    lines = [by_pillow(path) for path in sorted(folder.iterdir())]
    (folder / "11-cut.jpg").write_bytes((folder / "23.jpg").read_bytes()[:-9000])
    return folder, lines


@pytest.mark.parametrize("ranks, options", [
    (1, ["--workers", 1]), (1, ["--workers", 5]), (2, []),
    (2, ["--remap", "shuffle"]), (4, ["--remap", "shuffle", "--placement", "round-robin"])])
def test_placement_does_not_matter(album, ranks, options):
    folder, lines = album
    found, errors = hist(folder, *options, ranks=ranks, status=1)
    assert found == lines
    assert errors.count("11-cut.jpg: bad JPEG") == 1


def test_unreadable_images_are_named_and_the_rest_processed(tmp_path):
    good = encoded(photo(64, 64), "PNG")
    jpeg = encoded(photo(64, 64), "JPEG", progressive=True)
    frame = jpeg.index(b"\xff\xc2") + 5
    bad = {
        "empty": (b"", "the file is empty"),
        "text": (b"hello", "not a PNG, JPEG or PNM image"),
        "cut.png": (good[:-40], "truncated"),
        "checksum.png": (good[:-13] + bytes([good[-13] ^ 1]) + good[-12:], "CRC"),
        "cut.jpg": (jpeg[:-40], "truncated"),
        "cut.ppm": (b"P6 2 2 255 abc", "truncated"),
        "bright.pgm": (b"P2 1 1 9 10", "above the maximum"),
        "none.pgm": (b"P5 0 1 255 ", "no pixels"),
        "vast.png": (png_header(900000, 900000, interlaced=True) + chunk(b"IDAT", b""), "limit of 268435456"),
        "vast.jpg": (jpeg[:frame] + b"\xff\x00\xff\x00" + jpeg[frame + 4:], "65280 x 65280 pixels is over the limit"),
        "wide.ppm": (b"P6 4000000000 1 255 ", "limit of 1000000 a side"),
        "absent": (None, "No such file"),
    }
    (tmp_path / "good").write_bytes(good)
    for name, (data, _) in bad.items():
        if data is not None:
            (tmp_path / name).write_bytes(data)
    _, errors = hist("good", *bad, "good", "-o", "out", cwd=tmp_path, status=1)
    assert [json.loads(line)["file"] for line in (tmp_path / "out").read_text().splitlines()] == ["good", "good"]
    for line, (name, (_, cause)) in zip(errors.splitlines(), bad.items(), strict=True):
        assert line.startswith(f"weir-hist: {name}: ") and cause in line


def test_the_pixel_limit_can_be_set(tmp_path):
    photo(32, 32).save(path := tmp_path / "a.png")
    assert len(hist("--max-pixels", "1k", path)[0]) == 1
    assert "over the limit of 1023" in hist("--max-pixels", "1023", path, status=1)[1]


def test_folders(tmp_path):
    images = ["B.txt", "a/deep/z", "a/jpeg.png", "b.png"]
    for name in images + [".hidden.png", ".thumbnails/a.png"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(encoded(photo(8, 8), "JPEG"))
    (tmp_path / "notes.txt").write_text("not an image")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    lines, errors = hist(f"{tmp_path}/")
    assert [line["file"] for line in lines] == [str(tmp_path / name) for name in images]
    assert "skipped 1 file that is not an image" in errors

    (tmp_path / "film.gif").write_bytes(encoded(photo(8, 8), "GIF"))
    assert "film.gif: not a PNG, JPEG or PNM" in hist(tmp_path, status=1)[1]


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_empty_folder(tmp_path, ranks):
    lines, errors = hist(tmp_path, ranks=ranks)
    assert lines == [] and "has no images" in errors


def test_standard_input():
    samples = noise(300, 400, 3).astype("u1")
    assert hist("-", input=encoded(Image.fromarray(samples), "PNG"), text=False)[0] == [expected("-", samples)]


def test_any_file_name_gives_valid_json(tmp_path):
    names = [b'a"b\\c\n%s', b"caf\xe9 \xed\xa0\x80", "\u00e9t\u00e9 \U0001F30A".encode() + b"\xff"]
    for name in names:
        (tmp_path / os.fsdecode(name)).write_text("P1 1 1 0")
    lines, _ = hist(".", cwd=tmp_path)
    assert [line["file"] for line in lines] == ["./" + name.decode(errors="replace") for name in names]


def test_plots_show_the_sum_of_the_images(tmp_path):
    Image.new("RGB", (10, 10), (10, 100, 200)).save(tmp_path / "a.png")
    Image.new("RGB", (10, 10), (10, 100, 250)).save(tmp_path / "b.png")
    hist("a.png", "b.png", "--plot", "plot.png", cwd=tmp_path, ranks=2)
    chart = np.asarray(Image.open(tmp_path / "plot.png"))[24:344, 25:792:3]
    heights = (chart > 128).sum(axis=0)
    assert {(level, colour): heights[level, colour] for level, colour in zip(*heights.nonzero())} == {
        (10, 0): 320, (100, 1): 320, (200, 2): 160, (250, 2): 160}

    hist("a.png", "b.png", "--plot", "plot.svg", cwd=tmp_path)
    paths = ElementTree.parse(tmp_path / "plot.svg").findall("{*}path")
    assert [[344 - int(step[:-2]) for step in path.get("d").split("V")[1:-1]] for path in paths] == heights.T.tolist()


def test_an_unwritable_plot_is_refused_before_the_run(tmp_path):
    (tmp_path / "a").write_text("P1 1 1 0")
    lines, errors = hist("a", "--plot", "absent/plot.png", cwd=tmp_path, status=1)
    assert lines == [] and "absent/plot.png: cannot write the plot" in errors


def test_the_demo_can_describe_a_run(album, tmp_path):
    files = [tmp_path / "profile.json", tmp_path / "summary.json"]
    hist(album[0], "--profile", files[0], "--summary", files[1], "--remap", "shuffle", ranks=2, status=1)
    text = run(sys.executable, "-B", ROOT / "tools/demo_figures.py", *files).stdout
    summary = json.loads(files[1].read_text())
    assert "image[*]/decode" in text and f"{summary['throughput']:.1f} images/s (25 in" in text
    assert f"Moves: {summary['move_count'] or 'none'}\n" in text and len(text.splitlines()) < 30
