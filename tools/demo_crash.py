"""For tools/demo --crash: runs weir-hist again, kills a rank in mid-run, and compares the results.

usage: demo_crash.py PROGRAMS FOLDER IMAGE_OR_FOLDER...    FOLDER has histograms.jsonl of an unbroken run
"""
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NOTING_PID = 'echo $$ >"$0/rank$OMPI_COMM_WORLD_RANK"; exec "$@"'


def inputs_taken(control: list[str]) -> int:
    answer = subprocess.run([*control, "status"], capture_output=True)
    return int(json.loads(answer.stdout)["inputs"]) if answer.returncode == 0 else 0


def kill_in_mid_run(job: subprocess.Popen[bytes], control: list[str], scratch: Path, images: int) -> None:
    while job.poll() is None and inputs_taken(control) <= images // 3:
        time.sleep(0.02)
    if job.poll() is None and subprocess.run([*control, "checkpoint"], capture_output=True).returncode == 0:
        rank = int((scratch / "rank1").read_text())
        print(f"A checkpoint is on disk. Killing rank 1, process {rank}, with SIGKILL.", flush=True)
        with contextlib.suppress(ProcessLookupError):
            os.kill(rank, signal.SIGKILL)


def main() -> None:
    programs, folder, *operands = sys.argv[1:]
    expected = (Path(folder) / "histograms.jsonl").read_bytes()
    images, result = expected.count(b"\n"), Path(folder) / "histograms-after-crash.jsonl"
    result.unlink(missing_ok=True)
    print("\nRunning it again with --checkpoint, under weir launch --restarts 1.", flush=True)
    with tempfile.TemporaryDirectory(prefix="weir-demo-") as name:
        scratch = Path(name)
        with subprocess.Popen([f"{programs}/weir", "launch", "-n", "2", "--restarts", "1", "--",
                               "sh", "-c", NOTING_PID, name, f"{programs}/weir-hist", "--output", str(result),
                               "--checkpoint", f"{name}/checkpoint", "--control", f"{name}/control",
                               "--summary", f"{name}/summary", *operands]) as job:
            try:
                kill_in_mid_run(job, [f"{programs}/weir", "ctl", f"{name}/control"], scratch, images)
                job.wait()
            finally:
                job.terminate()
        if not result.exists():
            sys.exit("tools/demo: the job did not finish")
        resumed = int(json.loads((scratch / "summary").read_text())["resumed_inputs"])
    if result.read_bytes() != expected:
        sys.exit(f"tools/demo: {result} differs from the result of the unbroken run")
    if not resumed:
        sys.exit("tools/demo: the job ended before a rank could be killed; give it more images")
    print(f"The job resumed after {resumed} files, and its {images} histograms are byte for byte"
          " those of the unbroken run.")


if __name__ == "__main__":
    main()
