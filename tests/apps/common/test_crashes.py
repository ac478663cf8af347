"""Every application that reads files, and `weir run`, killed at random and resumed."""
import base64
import json
import os
import random
import shutil
import subprocess
import tarfile

import pytest
from PIL import Image

from crashes import SAVING, SUSPENDED, Trial, assert_same, files_in
from harness import ROOT, run
from jobs import started

KEY = "0123456789abcdef23456789abcdef01456789abcdef0123"
PASSWORD = "what a checkpoint must not hold"
CASCADE = "/usr/share/opencv4/haarcascades/haarcascade_smile.xml"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path


def make_album(folder):
    """Both folders have the same names, and the first files are bad."""
    with Image.open("/usr/share/backgrounds/mate/abstract/Elephants.jpg") as painting:
        painting.draft("RGB", (480, 270))
        small = painting.resize((480, 270))
    for number in range(40):
        (folder / "in" / "ab"[number // 20]).mkdir(exist_ok=True)
        small.crop((9 * number, 4 * number, 9 * number + 96, 4 * number + 72)).save(
            folder / "in" / "ab"[number // 20] / f"{number % 20:02}.ppm")
    (folder / "in/a/0.png").write_text("no image")
    (folder / "in/a/0.log").write_text("no image")


def test_hist(folder):
    make_album(folder)
    trial = Trial(folder, "weir-hist", "absent.png", "in", "--plot", "results/plot.svg", status=1)
    unbroken = trial.unbroken()
    assert all(text in unbroken[1] for text in ["absent.png", "0.png", "skipped 1"])
    trial.suspend()
    trial.refuses_changes_to("in/a/00.ppm", "in/b/19.ppm")
    trial.refuses("other arguments", "--max-pixels", 10)
    shutil.copy(folder / "in/a/00.ppm", folder / "in/b/nameless")
    trial.refuses("in/b/nameless was not among its inputs")
    (folder / "in/b/nameless").unlink()
    (folder / "in/a/0.log").write_text("a log may grow")
    assert_same(trial.finish(), unbroken)


def test_obd(folder):
    make_album(folder)
    shutil.copy(CASCADE, folder / "smile.xml")
    trial = Trial(folder, "weir-obd", "--cascade", "smile.xml", "in", "--draw", "results/drawn", "--neighbours", 0,
                  status=1)
    unbroken = trial.unbroken()
    assert b"kind" in unbroken[0]["out"] and "drawn/00-2.png" in unbroken[0]
    trial.suspend()
    trial.refuses_changes_to("smile.xml", "in/a/00.ppm")
    (folder / "results/drawn/00.png").rename(folder / "aside")
    trial.refuses("00.png was drawn before the checkpoint, and is gone")
    (folder / "aside").rename(folder / "results/drawn/00.png")
    assert_same(trial.finish("--portable"), unbroken)


def plaintext():
    return random.Random(1).randbytes(1_300_001).hex().encode()


def openssl(*arguments, data):
    return run(shutil.which("openssl"), "enc", *arguments, input=data, text=False).stdout


def test_des_keeps_its_random_salt_and_no_password(folder):
    (folder / "in/data").write_bytes(plaintext())
    trial = Trial(folder, "weir-des", "encrypt", "in/data", "--cipher", "des3", "--pbkdf2", "--base64",
                  "--password-env", "SECRET", env={"SECRET": PASSWORD})
    trial.suspend()
    assert PASSWORD.encode() not in files_in(folder / "saved")["weir-checkpoint"]
    trial.refuses_changes_to("in/data")
    trial.refuses("made with another password", env={"SECRET": PASSWORD + "."})
    results, _ = trial.finish("--kernel", "portable")
    assert openssl("-d", "-des3", "-pbkdf2", "-a", "-k", PASSWORD, data=results["out"]) == plaintext()


@pytest.mark.parametrize("width, encoding", [(61, "utf-16"), (150_001, "ascii")])
def test_des_decrypts_base64(folder, width, encoding):
    text = base64.b64encode(openssl("-des3", "-md", "md5", "-k", PASSWORD, data=plaintext())).decode()
    (folder / "in/data").write_text("\r\n".join(text[at:at + width] for at in range(0, len(text), width)), encoding)
    (folder / "password").write_text(PASSWORD)
    trial = Trial(folder, "weir-des", "decrypt", "in/data", "--cipher", "des3", "--md", "md5", "--password-file",
                  "password", rereads=width > 65536)
    trial.suspend()
    (folder / "password").write_text("another")
    trial.refuses("made with another password")
    (folder / "password").write_text(PASSWORD)
    assert trial.finish()[0] == {"out": plaintext()}


def test_des_resumes_within_a_single_line_of_base64(tmp_path):
    """That is read whole before the first record, so an unread output holds the job back."""
    data = plaintext() * 12
    options = ["--key", KEY[:16], "--mode", "ecb"]
    secret = run("weir-des", "encrypt", *options, input=data, text=False).stdout
    (tmp_path / "data").write_bytes(base64.b64encode(secret))
    command = ["weir-des", "decrypt", "data", *options, "--checkpoint", "saved", "--workers", 1]
    with started(tmp_path, *command, cwd=tmp_path, stdout=subprocess.PIPE) as job:
        start = job.process.stdout.read(500_000)
        job.ctl("suspend", "--no-wait")
        while part := job.process.stdout.read(500_000):
            start += part
            job.ctl("status", status=None)
        assert job.finish()[0] == SUSPENDED
    rest = run(*command, cwd=tmp_path, text=False).stdout
    assert rest and start + rest == data


MODES = [("decrypt", "ctr"), ("encrypt", "cfb")]
if "WEIR_TEST_KILLS" in os.environ:
    MODES = [(way, mode) for way in ("encrypt", "decrypt") for mode in ("ecb", "ctr", "cbc", "cfb", "ofb")]


@pytest.mark.parametrize("way, mode", MODES)
def test_des_with_a_key(folder, way, mode):
    options = ["--key", KEY, "--mode", mode, "--iv", KEY[:16]]
    (folder / "in/data").write_bytes(
        plaintext() if way == "encrypt" else run("weir-des", "encrypt", *options, input=plaintext(), text=False).stdout)
    trial = Trial(folder, "weir-des", way, "in/data", *options)
    unbroken = trial.unbroken()
    trial.suspend()
    trial.refuses("made with another key", "--key", KEY[::-1])
    assert_same(trial.finish(), unbroken)


def make_recording(folder):
    """It has lost interval 1 and a few samples later, and has headers and trailing bytes."""
    run("weir-mti", "simulate", "scene", "--intervals", 60, "--samples-per-pulse", 256, "--pulses-per-interval", 16,
        "--channels", 2, "--targets", 2, cwd=folder)
    metadata = json.loads((folder / "scene.sigmf-meta").read_text())
    data, interval, sample = (folder / "scene.sigmf-data").read_bytes(), 256 * 16, 16
    stored, first, metadata["captures"] = b"", metadata["captures"][0], []
    count = 0
    for start, end in (0, interval), (2 * interval, 40 * interval + 9), (40 * interval + 12, 60 * interval):
        metadata["captures"].append({**first, "core:sample_start": count, "core:global_index": start,
                                     "core:header_bytes": 24})
        stored += bytes(24) + data[start * sample:end * sample]
        count += end - start
    metadata["global"]["core:trailing_bytes"] = 1001
    (folder / "scene.sigmf-meta").write_text(json.dumps(metadata))
    (folder / "scene.sigmf-data").write_bytes(stored + bytes(1001))


@pytest.mark.parametrize("form", ["pair", "tar", "gz"])
def test_mti(folder, form):
    make_recording(folder)
    if form == "pair":
        (folder / "scene.sigmf-data").rename(folder / "in/samples")
        files, words = ["scene.sigmf-meta", "in/samples"], ["scene.sigmf-meta", "--data", "in/samples"]
    else:
        files = words = ["in/scene.sigmf"]
        with tarfile.open(folder / files[0], **({"mode": "w:gz", "compresslevel": 1} if form == "gz" else {"mode": "w"})
                          ) as archive:
            for name in "scene.sigmf-meta", "scene.sigmf-data":
                archive.add(folder / name, name)
    trial = Trial(folder, "weir-mti", *words, "--picture", "results/picture.png", rereads=form == "gz")
    unbroken = trial.unbroken()
    assert unbroken[0]["out"].count(b"\n") > 60 and "interval 1 was lost" in unbroken[1]
    trial.suspend()
    trial.refuses_changes_to(*files)
    assert_same(trial.finish(), unbroken)


def test_run(folder):
    chance = random.Random(2)
    for name, lines, encoding in ("a", 300, "utf-8"), ("b", 4000, "utf-16"), ("c", 8000, "utf-8"):
        records = [{"line": " ".join("é" * chance.randrange(1, 9) for _ in range(9)), "<n>": n} for n in range(lines)]
        (folder / "in" / name).write_text("".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records),
                                          encoding=encoding, newline="\r\n")
    run(shutil.which("cc"), "-shared", "-fPIC", f"-I{ROOT}/include", ROOT / "examples/words.c", "-o", folder / "w.so")
    shutil.copy(ROOT / "examples/words.snet", folder)
    trial = Trial(folder, "weir", "run", "words.snet", "in/a", "in/b", "in/c", "--boxes", "w.so")
    unbroken = trial.unbroken()
    assert sum(json.loads(line)["<count>"] for line in unbroken[0]["out"].splitlines()) == 9 * 12300
    trial.suspend()
    trial.refuses_changes_to("words.snet", "w.so", "in/a", "in/c")
    assert_same(trial.finish(), unbroken)


def test_run_names_a_bad_line_by_its_number_in_the_file(folder):
    (folder / "in/a").write_text('{"<n>": 1}\n\n' * 40_000 + "bad")
    (folder / "net.snet").write_text("net same connect [];")
    trial = Trial(folder, "weir", "run", "net.snet", "in/a")
    trial.suspend()
    assert "in/a:80001:" in trial.run(*SAVING, status=1).stderr


@pytest.mark.parametrize("source, name", [("-", "standard input"), ("pipe", "pipe")])
@pytest.mark.parametrize("command", [
    "weir-hist @", f"weir-obd --cascade {CASCADE} @", "weir-obd --cascade @ image.png",
    f"weir-des encrypt --key {KEY} @", "weir-des encrypt --key-file @ net.snet",
    "weir-des decrypt --password-file @ net.snet", "weir-mti scene --data @", "weir run net.snet @", "weir run @ in"])
def test_what_cannot_be_read_again_is_refused(tmp_path, command, source, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "net.snet").write_text("net same connect [];")
    if "mti" in command:
        run("weir-mti", "simulate", "scene", "--intervals", 1, "--samples-per-pulse", 256, cwd=tmp_path)
    errors = run(*command.replace("@", source).split(), *SAVING, cwd=tmp_path, status=2).stderr
    assert f"--checkpoint needs regular files, which a resumed job can read again; {name} is not one" in errors
    assert not (tmp_path / "saved").exists()


def test_run_without_files_is_refused(tmp_path):
    (tmp_path / "net.snet").write_text("net same connect [];")
    assert "standard input is not one" in run("weir", "run", "net.snet", *SAVING, cwd=tmp_path, status=2).stderr
