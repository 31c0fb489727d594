"""Times a candidate in a fork against the same in a resumed snapshot, and tries forks at size.

python benchmark.py umix --setup $'guest\\n' --command $'ls\\n'
"""

import argparse
import os
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from um_drive import Machine

ROUNDS = 21
FORKS_PER_ROUND = 10


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def mebibytes(pid: int | None, *fields: str) -> float:
    """The sum of some fields that Linux keeps on a process's memory."""
    text = "".join(Path(f"/proc/{pid}/{name}").read_text() for name in ("status", "smaps_rollup"))
    lines = (line.split() for line in text.splitlines())
    return sum(int(words[1]) for words in lines if words[0].rstrip(":") in fields) / 1024


def attempt(machine: Machine, command: bytes) -> bytes:
    with machine.fork() as trial:
        return trial.send(command).output


def race(machine: Machine, executable: Path, command: bytes) -> None:
    """The snapshot is resumed up to the same reply, and its process is then killed."""
    expected = attempt(machine, command)
    with tempfile.TemporaryDirectory() as folder:
        machine.save(snapshot := Path(folder, "game"))

        def resume() -> None:
            words, pipe = [str(executable), "--resume", str(snapshot)], subprocess.PIPE
            with subprocess.Popen(words, stdin=pipe, stdout=pipe) as process:
                assert process.stdin and process.stdout
                os.write(process.stdin.fileno(), command)
                if process.stdout.read(len(expected)) != expected:
                    raise SystemExit("the outputs differ")
                process.kill()

        forks, resumptions = [], []
        for _ in range(ROUNDS):
            resumptions.append(milliseconds(resume))
            forks += [
                milliseconds(lambda: attempt(machine, command)) for _ in range(FORKS_PER_ROUND)
            ]
    fork, resumption = statistics.median(forks), statistics.median(resumptions)
    print(f"fork, send and close: {fork:.2f} ms")
    print(f"resume a snapshot:    {resumption:.2f} ms, or {resumption / fork:.1f} times as long")


def in_a_row(machine: Machine, command: bytes, count: int) -> None:
    tenth = max(count // 10, 1)
    for part in range(10):
        times = [milliseconds(lambda: attempt(machine, command)) for _ in range(tenth)]
        median, least = statistics.median(times), min(times)
        own, parent = (mebibytes(pid, "VmRSS") for pid in (os.getpid(), machine.pid))
        print(
            f"forks up to {tenth * (part + 1)}: {median:.2f} ms each, and {least:.2f} at best; "
            f"Python has {own:.1f} MiB, and the parent {parent:.1f} MiB"
        )


def at_once(machine: Machine, command: bytes, count: int) -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with ExitStack() as stack:
        forks = [stack.enter_context(machine.fork()) for _ in range(count)]
        if len({fork.send(command).output for fork in forks}) != 1:
            raise SystemExit("the outputs differ")
        each = statistics.mean(mebibytes(fork.pid, "Pss", "VmPTE") for fork in forks)
        print(f"{count} forks alive at once: {each:.2f} MiB each")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time forks of a Universal Machine")
    parser.add_argument("executable", type=Path, help="made by um-aot")
    parser.add_argument("--setup", type=os.fsencode, default=b"", help="input before the forks")
    parser.add_argument("--command", type=os.fsencode, required=True, help="input for each fork")
    parser.add_argument("--in-a-row", type=int, default=100_000, metavar="N")
    parser.add_argument("--at-once", type=int, default=1000, metavar="N")
    options = parser.parse_args()
    with Machine(options.executable) as machine:
        machine.send(options.setup)
        race(machine, options.executable.absolute(), options.command)
        if options.in_a_row:
            in_a_row(machine, options.command, options.in_a_row)
        if options.at_once:
            at_once(machine, options.command, options.at_once)


if __name__ == "__main__":
    main()
