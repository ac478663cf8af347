"""Running a net over the boxes of boxes.c."""
import json

from harness import BUILD, run

LIBRARY = BUILD / "tests" / "snet" / "lang" / "boxes.so"
BOXES = """box count((<count>) -> (<i>)); box zero(-> (<i>)); box pass((<i>) -> (<i>));
box dawdle((<i>, <slow>) -> (<i>)); box total((<i>) -> (<records>, <sum>, <peak>)); box watch((<i>, <enough>) ->);
box plus((<sum>, <x>) -> (<sum>) | (<out>)); box relay((<i>, <depth>) -> (<i>, <depth>) | (<out>));
"""
CHAINS = {name: f"([| {{<sum>}}, {{<x>}} |] .. ({step} | [])) * {{<out>}}" for name, step in [
    ("filter", "[{<sum>, <x>} -> {<sum=sum+x>}; {<out=sum+x>}]"), ("box", "plus")]}


def run_net(folder, expression, inputs, *arguments, boxes=BOXES, **options):
    """Inputs are dictionaries of tags by their bare names, and so is each of the result's `records`."""
    (folder / "a.snet").write_text(f"{boxes}net a connect {expression};")
    (folder / "in.jsonl").write_text("".join(json.dumps({f"<{name}>": value for name, value in record.items()}) + "\n"
                                             for record in inputs))
    result = run("weir", "run", "a.snet", "in.jsonl", "--boxes", LIBRARY, *arguments, cwd=folder, **options)
    result.records = [{label[1:-1]: value for label, value in json.loads(line).items()}
                      for line in result.stdout.splitlines()]
    return result
