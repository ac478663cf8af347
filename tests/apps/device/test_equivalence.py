"""The Verilog and the C model give the same frames for random commands, however the Verilog is stalled."""
import random

import pytest
from apps.device import frames as f
from apps.device.devices import LARGE, TINY, UP5K, connected, needs_hardware_tools, on_model_and_verilog

EXTREMES = [0, 1, -1, 2**63 - 1, -2**63, 2**62, -2**62, 2**56, 2**56 - 1]


class Episode:
    """A random shard and what is done to it. Nothing is read before it is set, since memories start at random."""

    def __init__(self, rng, design, size):
        self.rng, self.design, self.banks = rng, design, 1 << design.bank_bits
        self.most_bits = rng.choice([4, 40, 48, 64])
        self.minimum = rng.random() < 0.3
        self.vertices = min(rng.choice([0, 1, 2, size, *rng.choices(range(size), k=6)]), 1 << design.vertex_bits)
        self.rows = min(rng.randrange(3 * self.vertices + 1), 1 << design.row_bits)
        # The highest rows are reached cheaply by giving all before them to vertex 0, which then never has a change.
        self.first_row = rng.choice([0, (1 << design.row_bits) - self.rows]) if self.vertices > 1 else 0
        self.active = range(bool(self.first_row), self.vertices)

    def number(self):
        if self.most_bits == 64 and self.rng.random() < 0.2:
            return self.rng.choice(EXTREMES)
        return self.rng.choice([1, -1]) * self.rng.getrandbits(self.rng.randrange(self.most_bits))

    def factor(self):
        return self.number() if self.most_bits == 64 else 2**56 if self.minimum else self.rng.getrandbits(55)

    def edge(self, bank):
        """Half of the local edges lead to a few vertices, so that rows often follow each other to one word."""
        among = self.active[:self.rng.choice([self.banks, None])]
        targets = [vertex for vertex in among if vertex % self.banks == bank]
        kind = self.rng.choice([0, 3, 2] + [1] * 5 * bool(targets))
        target = self.rng.getrandbits(24)
        if kind == 1:
            word_bits = self.design.vertex_bits - self.design.bank_bits
            target = target >> word_bits << word_bits | self.rng.choice(targets) // self.banks
        return self.rng.getrandbits(38) << 26 | kind << 24 | target

    def load(self):
        yield f.CONFIGURE, self.vertices, self.minimum
        ends = [self.first_row + self.rng.randint(0, self.rows) for _ in self.active]
        if self.vertices > 16 or self.rng.random() < 0.8:
            ends.sort()
        for vertex, end in enumerate([self.first_row] * self.active.start + ends):
            nothing = 2**63 - 1 if self.minimum else 0
            yield f.SET_VALUE, vertex, self.rng.choice([nothing, self.number()])
            yield f.SET_CHANGE, vertex, self.number() if vertex in self.active and self.rng.random() < 0.8 else nothing
            yield f.SET_FACTOR, vertex, self.factor()
            yield f.SET_END_ROW, vertex, end
        for place in range(self.first_row * self.banks, (self.first_row + self.rows) * self.banks):
            yield f.SET_EDGE, place, self.edge(place % self.banks)

    def wrong_command(self):
        return self.rng.choice([
            (self.rng.choice([0, 13, 137, 254]), 0, 0), (f.CONFIGURE, (1 << self.design.vertex_bits) + 1, 0),
            (self.rng.choice([f.SET_VALUE, f.SET_CHANGE, f.SET_FACTOR, f.SET_END_ROW, f.UPDATE]),
             self.rng.choice([self.vertices, 1 << self.design.vertex_bits]), 5),
            (f.SET_EDGE, self.banks << self.design.row_bits, 0), (f.CENSUS, 4, 0), (f.SWEEP, 0, 17 << 24),
            (f.SWEEP, self.vertices, 1 << 24), (f.SWEEP, 0, 1 << 24 | self.vertices)])

    def commands(self):
        yield from self.load()
        rng = self.rng
        for _ in range(20):
            sample = [rng.randrange(self.vertices or 1) for _ in range(2)]
            yield rng.choices(
                [(f.SWEEP, sample[0], rng.randint(1, 16) << 24 | sample[1]), (f.SWEEP, 0, 0),
                 (f.UPDATE, rng.choice(self.active or [0]), self.number()), (f.CENSUS, rng.randrange(4), 0),
                 (f.SYNC, rng.getrandbits(24), -1), (f.IDENTIFY, rng.getrandbits(24), 0), self.wrong_command()],
                [5, 1, 6, 4, 3, 0.3, 0.5])[0]
        yield from [(f.DUMP, 0, 0), (f.SYNC, 0, 0)]


def bad_frame(rng, design, sequence):
    sound = f.Frame(f.RECORDS, sequence, 0, [(f.UPDATE, 0, 1)])
    choices = [f.flip_bit(sound.encode(), rng.randrange(23 * 8))] * 2
    choices += [sound._replace(type=f.OPEN).encode(),
                sound._replace(sequence=sequence + rng.choice([-1, 256])).encode()]
    if design.buffer_bits < 8:
        choices.append(sound._replace(records=sound.records * 255).encode()[:20])
    return rng.choice(choices)


def converse(host, design, commands, ending, rng):
    """Sends the commands in frames of random size under random credit, and then `ending`. Gives all frames back."""
    window, stream, answers = 1 << design.buffer_bits, host.makefile("rb"), []
    commands = [command for at in range(0, len(commands), window // 2)
                for command in commands[at:at + window // 2] + [(f.SYNC, 0, 0)]]
    sent = received = credit = 0
    room = window

    def send(count, kind=f.RECORDS):
        nonlocal sent, room, credit
        credit = max(credit, received + rng.choice([32, 33, 200]))
        records = commands[sent:sent + count]
        host.sendall(b"\xff" * rng.choice([0, 0, 3]) + f.Frame(kind, sent, credit, records).encode())
        sent, room = sent + len(records), room - len(records)

    host.sendall(f.RESTART)
    send(0, f.OPEN)
    while sent < len(commands) or not room:
        if room:
            send(rng.randint(0, min(room, 255)))
            continue
        answers.append(f.read_frame(stream))
        received += len(answers[-1].records)
        assert answers[-1].type == f.RECORDS and received <= credit
        room = (answers[-1].credit - sent) % 65536
        send(0)
    host.sendall(ending(sent))
    while not answers or answers[-1].type == f.RECORDS:
        answers.append(f.read_frame(stream))
    return answers


def transcript(command, design, seed, sessions, episodes, size):
    """Only `seed` decides what is asked. How it is framed differs from one device to the other."""
    rng, framing, answers = random.Random(seed), random.Random(f"{seed} {len(command)}"), []
    with connected(command) as (host, _):
        host.settimeout(100)
        for _ in range(sessions):
            commands = [(f.SYNC, 0, 0), (f.DUMP, 0, 0)]
            commands += [each for _ in range(episodes) for each in Episode(rng, design, size).commands()]
            answers += converse(host, design, commands, lambda sent: bad_frame(rng, design, sent), framing)
    return answers


@needs_hardware_tools
@pytest.mark.parametrize("design, stalls, sessions, episodes, size", [
    (TINY, 0, 30, 6, 16), (TINY, 50, 30, 6, 16), (LARGE, 0, 1, 200, 60), (LARGE, 30, 8, 10, 200),
    (LARGE, 90, 8, 5, 30), (UP5K, 95, 6, 3, 12)], ids=lambda value: getattr(value, "program", value))
def test_the_verilog_equals_the_model(design, stalls, sessions, episodes, size):
    seed = 1 + stalls + design.vertex_bits
    expected = transcript(design.model(), design, seed, sessions, episodes, size)
    actual = transcript(design.verilog("--stalls", stalls, "--seed", seed), design, seed, sessions, episodes, size)
    for position, (one, other) in enumerate(zip(actual, expected, strict=True)):
        assert one == other, f"frame {position}"

    replies = [record for frame in expected for record in frame.records]
    assert {code for code, _, _ in replies} == set(range(f.IDENTITY, f.CHANGE + 1))
    assert {flags for code, _, flags in replies if code == f.STATUS} >= {0, 1, 2}


@on_model_and_verilog
def test_a_sweep_worked_out_by_hand(kind):
    """Vertex 0 sends -7 / 2 twice to vertex 1, which passes it on times 3 to another shard, in the same sweep."""
    commands = [(f.CONFIGURE, 2, 0), (f.SET_EDGE, 0, 1 << 24 | 1), (f.SET_EDGE, 1, 1 << 24 | 1),
                (f.SET_EDGE, 2, 2 << 24 | 77)]
    for vertex, numbers in enumerate([(10, -7, 2**55, 2), (0, 1, 3 * 2**56, 3)]):
        commands += [(code, vertex, number) for code, number in enumerate(numbers, f.SET_VALUE)]
    commands += [(f.SWEEP, 0, 0), (f.CENSUS, 2, 0), (f.DUMP, 0, 0)]
    with connected(kind(TINY)) as (host, _):
        answers = converse(host, TINY, commands, lambda sent: b"\2\0\0", random.Random(1))
    assert [record for frame in answers for record in frame.records if record[0] != f.STATUS] == [
        (f.REMOTE_UPDATE, 77, 2**64 - 15), (f.SUM, 0, 12), (f.WORK, 2, 3), (f.SUM, 2**24 - 1, 2**64 - 2),
        (f.VALUE, 0, 3), (f.CHANGE, 0, 0), (f.VALUE, 1, 2**64 - 5), (f.CHANGE, 1, 0)]
    assert answers[-1].type == f.DAMAGED
