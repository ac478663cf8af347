"""weir-synth's digest against the same hash in Python, and its use of memory."""
import pytest

from harness import VARIANT, program, run

MASK = 2**64 - 1


def fold_word(hash, word):
    hash = (hash + word + 1) * 0x9e3779b97f4a7c15 & MASK
    return hash ^ hash >> 32


def fold_bytes(hash, data):
    whole = len(data) // 32 * 32
    words = [int.from_bytes(data[at:at + 8], "little") for at in range(0, whole, 8)]
    for lane in (words[i::4] for i in range(4) if words):
        hash = fold_word(hash, sum(lane) & MASK)
        hash = fold_word(hash, sum(word * (len(lane) - i) for i, word in enumerate(lane)) & MASK)
    for byte in data[whole:]:
        hash = fold_word(hash, byte)
    return fold_word(hash, len(data))


def digest(sizes, records):
    hashes = [0] * (len(sizes) + 1)
    for record in range(records):
        data, tag = None, record
        for stage, size in enumerate(sizes + [0]):
            hash = hashes[stage] if data is None else fold_bytes(hashes[stage], data)
            hash = hashes[stage] = hash if tag is None else fold_word(hash, tag)
            words = ((hash + i * (hash | 1) & MASK).to_bytes(8, "little") for i in range(size // 8 + 1))
            data, tag = b"".join(words)[:size] if size else None, hash if size < 8 else None
    return f"{hashes[-1]:016x}\n"


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_the_digest_is_right_under_shuffle(ranks):
    result = run("weir-synth", "--stages", "2x100us:0,50us:3,0us:100,100us:17k,0us:0", "--records", 500,
                 "--remap", "shuffle", ranks=ranks)
    assert result.stdout == digest([0, 0, 3, 100, 17 * 1024, 0], 500)


@pytest.mark.parametrize("stages, records", [("3x0us:0", 0), ("8x0us:0", 500000), ("3x0us:100M", 3)])
def test_real_ranks_agree_with_one_process(stages, records):
    arguments = ["--stages", stages, "--records", records]
    moved = run("weir-synth", *arguments, "--remap", "shuffle", "--placement", "round-robin", ranks=3)
    assert moved.stdout == run("weir-synth", *arguments, "--workers", 1).stdout


def test_a_shift_changes_the_costs_from_its_record_on():
    def shifted(record):
        return run("weir-synth", "--stages", "0us:16", "--records", 10, "--shift", f"{record}:0us:64").stdout

    assert shifted(10) == digest([16], 10)
    assert shifted(0) == digest([64], 10)
    assert shifted(9) not in (shifted(10), shifted(0))


@pytest.mark.parametrize("arguments, message", [
    (["--stages", "1ms"], '"1ms": it is not of the form'),
    (["--stages", "1ms:0,0x1ms:0"], '"0x1ms:0": the count'),
    (["--stages", "fast:0"], "the time"),
    (["--stages", "1ms:big"], "the size"),
    (["--stages", "999999999999x1ms:0"], "more than 500000 stages"),
    (["--stages", "1ms:0", "--shift", "5:2x1ms:0"], "--shift has 2 stages"),
])
def test_a_bad_spec_is_wrong_usage(arguments, message):
    assert message in run("weir-synth", "--records", 1, *arguments, status=2).stderr


def peak_mib(stages, records):
    if VARIANT != "release":
        pytest.skip("sanitizers use memory of their own")
    # Through a small parent, as a child's peak starts from that of the process which forked it.
    result = run("/usr/bin/time", "-f", "%M", program("weir-synth"), "--stages", stages, "--records", records)
    return int(result.stderr) / 1024


def test_100000_tasks_fit_in_memory():
    assert peak_mib("100000x0us:0", 100) < 1536


def test_a_fast_producer_of_large_records_waits_for_a_slow_stage():
    assert peak_mib("0us:256k,300us:0", 3000) < 128
