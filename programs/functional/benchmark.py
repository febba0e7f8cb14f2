#!/usr/bin/env python3
"""Times the functional examples beside OCaml, and without each pass on terms.

usage: benchmark.py TIERCE [ROUNDS]

A time is the least CPU time of a whole process (the compiler's thread included) over the rounds, in which the
commands take turns. Every output is checked. The status is 1 if a target is missed.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
PASSES = ("let-reduce", "fn-inline", "specialize", "monomorphize", "deforest")


@dataclass(order=True)
class Usage:
    seconds: float
    megabytes: float


def header(program: Path, key: str) -> list[str]:
    found = re.search(rf"^// {key}:(.*)$", program.read_text(), re.MULTILINE)
    return found[1].split() if found else []


def measure(command: list[str], expected: bytes) -> Usage:
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0 or output != expected:
        sys.exit(f"wrong result from {' '.join(command)}")
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def race(program: Path, commands: dict[str, list[str]], rounds: int) -> dict[str, Usage]:
    args, expected = header(program, "args"), program.with_suffix(".out").read_bytes()
    runs = [{name: measure(command + args, expected) for name, command in commands.items()} for _ in range(rounds)]
    return {name: min(run[name] for run in runs) for name in commands}


def ours(tierce: str, program: Path) -> dict[str, list[str]]:
    """The command with every pass, then without each one, then without any."""
    run = [tierce, "run", *header(program, "options")]
    without = {name: name for name in PASSES} | {"all five": ",".join(PASSES)}
    return {"ours": [*run, str(program)]} | {
        column: [*run, "--disable-pass", names, str(program)] for column, names in without.items()
    }


def ocaml(source: Path, folder: str) -> dict[str, list[str]]:
    commands = {}
    for compiler in ("ocamlc", "ocamlopt"):
        executable = str(Path(folder, compiler))
        subprocess.run([compiler, shutil.copy(source, folder), "-o", executable], check=True)
        commands[compiler] = [executable]
    return commands


def print_row(name: str, cells: list[str]) -> None:
    print(f"{name:15}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


def main() -> int:
    if len(sys.argv) not in (2, 3) or not shutil.which("ocamlopt"):
        sys.exit(f"{__doc__}\nIt needs ocamlc and ocamlopt (in Debian: ocaml-nox).")
    tierce, rounds = sys.argv[1], int(sys.argv[2]) if len(sys.argv) == 3 else 5
    print("Our seconds; our time over OCaml's; the time without a pass over the time with it.")
    print_row("", ["seconds", "ocamlc", "ocamlopt", *PASSES, "all five"])
    rows = []
    for twin in sorted(HERE.glob("*.ml")):
        program = twin.with_suffix(".tfn")
        with tempfile.TemporaryDirectory() as folder:
            usages = race(program, ocaml(twin, folder) | ours(tierce, program), rounds)
        bytecode, native, seconds, *without = (usage.seconds for usage in usages.values())
        rows.append([seconds, seconds / bytecode, seconds / native, *(other / seconds for other in without)])
        print_row(program.stem, [f"{cell:.2f}" for cell in rows[-1]])
    means = [statistics.geometric_mean(column) for column in zip(*rows)]
    print_row("geometric mean", [f"{mean:.2f}" for mean in means])

    pipeline = HERE / "pipeline.tfn"
    commands = {"loop": [tierce, "run", str(pipeline.with_suffix(".tir"))]} | ours(tierce, pipeline)
    loop, fused, *others = race(pipeline, commands, rounds).values()
    print_row("pipeline", [f"{fused.seconds:.2f}", "", "", *(f"{other.seconds / fused.seconds:.2f}" for other in others)])
    print(f"The pipeline takes {fused.seconds / loop.seconds:.2f} times the loop's time, in {fused.megabytes:.0f} MB.")

    targets = {
        "ahead of ocamlc on each": all(row[1] < 1 for row in rows),
        "within 2 times ocamlopt": means[2] <= 2,
        "the pipeline within 1.5 times the loop": fused.seconds <= 1.5 * loop.seconds,
        "the pipeline under 32 MB": fused.megabytes < 32,
    }
    for target, is_met in targets.items():
        print(f"{'met' if is_met else 'MISSED'}: {target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
