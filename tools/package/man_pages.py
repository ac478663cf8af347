"""Makes a man page from the --help of each program: man_pages.py VERSION FOLDER PROGRAM..."""
import re
import subprocess
import sys
from pathlib import Path

SUMMARIES = {
    "weir": "run, map, steer and report on stream programs",
    "weir-des": "encrypt and decrypt with DES and triple DES",
    "weir-device-sim": "simulate the FPGA worker of weir-graph",
    "weir-graph": "PageRank, Katz centrality, components and shortest paths",
    "weir-hist": "count the colours of images",
    "weir-mti": "find moving targets in radar recordings",
    "weir-obd": "find objects in images",
    "weir-synth": "run a pipeline of set costs",
}


def help_of(*command: str) -> str:
    return subprocess.run([*command, "--help"], check=True, text=True, stdout=subprocess.PIPE).stdout


def section(title: str, text: str) -> str:
    """The help is laid out for a terminal already, so it goes in as it is."""
    lines = (r"\&" + line.replace("\\", r"\e").replace("-", r"\-") for line in text.splitlines())
    return f'.SH "{title}"\n.nf\n' + "\n".join(lines) + "\n.fi\n"


def page(program: Path, version: str) -> str:
    name, text = program.name, help_of(str(program))
    sections = [section("DESCRIPTION", text)]
    if name == "weir":
        commands = re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE)
        sections += [section(f"WEIR {word.upper()}", help_of(str(program), word)) for word in commands]
    others = ",\n".join(f".BR {other} (1)" for other in SUMMARIES if other != name)
    return (f'.TH {name.upper()} 1 "" "Weir {version}"\n.SH NAME\n{name} \\- {SUMMARIES[name]}\n{"".join(sections)}'
            f'.SH "EXIT STATUS"\n0 when done, 1 on failure, 2 for wrong usage.\n'
            f'.SH "SEE ALSO"\n{others}\n.PP\nThe manual, in share/doc/weir.\n')


if __name__ == "__main__":
    for path in map(Path, sys.argv[3:]):
        Path(sys.argv[2], f"{path.name}.1").write_text(page(path, sys.argv[1]))
