"""What routing adds to the cost of a record, measured against one more box in its way."""
from typing import Callable

import measure

RECORDS = 1_000_000
REPEATS = 4


def trial(net: str, keys: int, tags: int = 3) -> Callable[[], float]:
    return lambda: float(measure.output(measure.PROGRAMS / "routing", net, RECORDS, keys, tags))


def added_cost(tags: int, title: str) -> None:
    """Each stage stands in for a plain box, four times over, with a plain box after each."""
    stages = {
        "nothing": ("box", 4),
        "One more box": ("box .. box", 4),
        "Filter": ("[{<n>} -> {<n=n+1>}] .. box", 4),
        "Filter with a condition": ("[{<n>} -> if <n % 2> then {<n=n+2>} else {<n=n-2>}] .. box", 4),
        "Choice of two": ("(other | box)", 4),
        "Split, 4 values": ("box ! <n>", 4),
        "Split, 4,000 values": ("box ! <n>", 4000),
    }
    times = measure.alternate({name: trial(" .. ".join([stage, "box"] * REPEATS), keys, tags)
                               for name, (stage, keys) in stages.items()})
    plain = times.pop("nothing")
    hop = (times["One more box"] - plain) / REPEATS
    measure.table(title, ["Construct", "ns", "Box hops"],
                  ([name, (time - plain) / REPEATS, (time - plain) / REPEATS / hop] for name, time in times.items()))


def constructs() -> None:
    added_cost(3, "Cost added to a record of three tags, two of them inherited, on one worker")
    added_cost(1, "Cost added to a record of one tag")


def ordered_split() -> None:
    def row(name: str, net: str) -> list[object]:
        times = measure.alternate({"few": trial(net, 4), "many": trial(net, 4000)})
        return [name, times["few"], times["many"], times["many"] / times["few"]]

    measure.table("Source, ordered split and sink, in ns per record on one worker",
                  ["Box", "4 replicas", "4,000 replicas", "Ratio"],
                  [row("Without state", "box !! <n>"), row("With state", "sum !! <n>")])


measure.main(constructs, ordered_split)
