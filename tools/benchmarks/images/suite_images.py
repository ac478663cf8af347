"""weir-hist against Pillow and weir-obd against OpenCV, and both on two workers and on two ranks.

The peers run inside this process, so their times leave out starting Python and importing them. Weir's
leave out starting its process. Both sides load their files. Results are compared before anything is timed.
"""
import json
import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator, Sequence

import cv2
from PIL import Image

import measure

BACKGROUNDS = Path("/usr/share/backgrounds/mate")
PHOTOS = sorted(BACKGROUNDS.glob("nature/*.jpg"))
CASCADES = [Path(f"/usr/share/opencv4/haarcascades/haarcascade_{name}.xml")
            for name in ("frontalface_default", "profileface", "eye", "upperbody")]
HIST = [measure.BIN / "weir-hist"]
OBD = [measure.BIN / "weir-obd", "--cascade", *CASCADES]


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Keeps this thread, and the threads and processes that it starts, on that many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def duration(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@contextmanager
def shrunk_photos(width: int) -> Iterator[list[Path]]:
    with tempfile.TemporaryDirectory() as folder:
        for path in PHOTOS:
            with Image.open(path) as image:
                image.thumbnail((width, width))
                image.save(Path(folder, path.name), quality=90)
        yield sorted(Path(folder).iterdir())


def pillow(images: Sequence[Path]) -> list[str]:
    lines = []
    for path in images:
        with Image.open(path) as image:
            counts = (image if image.mode in ("RGB", "RGBA") else image.convert("RGB")).histogram()
            lines.append(json.dumps({"file": str(path), "width": image.width, "height": image.height,
                                     "red": counts[:256], "green": counts[256:512], "blue": counts[512:768]}))
    return lines


def against_pillow(name: str, images: Sequence[Path]) -> list[object]:
    command = [*HIST, "--workers", 1, *images]
    if list(map(json.loads, measure.output(*command).splitlines())) != list(map(json.loads, pillow(images))):
        raise SystemExit(f"{name}: weir-hist and Pillow disagree")
    times = measure.alternate({"weir": lambda: measure.seconds_once_started(*command),
                               "peer": lambda: duration(lambda: pillow(images))})
    return [name, len(images), times["weir"], times["peer"], times["peer"] / times["weir"]]


def hist() -> None:
    with shrunk_photos(128) as thumbnails, cores(1):
        sets = {"JPEG photographs": PHOTOS,
                "Progressive JPEG, 8 megapixels": [BACKGROUNDS / "abstract/Elephants_3840x2160.jpg"],
                "PNG wallpapers": sorted(BACKGROUNDS.glob("*/*.png")),
                "JPEG thumbnails": thumbnails * 100}
        measure.table("weir-hist on one core", ["Images", "Files", "weir-hist, s", "Pillow, s", "Times as fast"],
                      (against_pillow(name, images) for name, images in sets.items()))


def opencv(images: Sequence[Path]) -> list[list[tuple[object, ...]]]:
    classifiers = {path.stem: cv2.CascadeClassifier(str(path)) for path in CASCADES}
    greys = (cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2GRAY) for path in images)
    return [sorted((kind, *box) for kind, classifier in classifiers.items()
                   for box in classifier.detectMultiScale(grey)) for grey in greys]


def against_opencv(images: Sequence[Path], threads: int, options: str) -> list[object]:
    command = [*OBD, "--workers", threads, *options.split(), *images]
    cv2.setNumThreads(threads)
    found = [sorted(tuple(item.values()) for item in json.loads(line)["objects"])
             for line in measure.output(*command).splitlines()]
    if found != opencv(images):
        raise SystemExit("weir-obd and OpenCV disagree")
    times = measure.alternate({"weir": lambda: measure.seconds_once_started(*command),
                               "peer": lambda: duration(lambda: opencv(images))}, rounds=3)
    return [threads, options, times["weir"], times["peer"], times["peer"] / times["weir"]]


def obd() -> None:
    with shrunk_photos(640) as images:
        measure.table("weir-obd with four cascades, on six photographs 640 pixels wide",
                      ["Threads", "Options", "weir-obd, s", "OpenCV, s", "Times as fast"],
                      (against_opencv(images[::2], *case) for case in [(1, ""), (2, ""), (1, "--portable")]))


def speed_up(name: str, command: Sequence[object]) -> list[object]:
    """From the run's own figures, which leave out starting MPI and reading cascades."""
    def throughput(launcher: Sequence[str], workers: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            measure.seconds(*launcher, *command, "--workers", workers, "--summary", f"{folder}/summary")
            return float(json.loads(Path(folder, "summary").read_text())["throughput"])

    rates = measure.alternate({"one": lambda: throughput([], 1), "workers": lambda: throughput([], 2),
                               "ranks": lambda: throughput(measure.mpirun(2), 1)}, rounds=3)
    return [name, rates["one"], rates["workers"] / rates["one"], rates["ranks"] / rates["one"]]


def scaling() -> None:
    with shrunk_photos(640) as images:
        commands: dict[str, Sequence[object]] = {
            "weir-hist, 120 photographs": [*HIST, *PHOTOS * 10],
            "weir-obd, 24 small photographs": [*OBD, *images * 2],
            "weir-obd, one of 2.3 megapixels": [*OBD, BACKGROUNDS / "nature/RainDrops.jpg"]}
        measure.table("Speed-up over one worker", ["Job", "One worker, images/s", "Two workers", "Two ranks"],
                      (speed_up(name, command) for name, command in commands.items()))


if __name__ == "__main__":
    measure.main(hist, obd, scaling)
