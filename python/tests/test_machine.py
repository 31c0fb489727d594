import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from conftest import CHECKOUT

from um_drive import Machine, MachineError, Reply


def oracle(*arguments, data):
    return subprocess.run(
        ["um-ref", *arguments], input=data, capture_output=True, check=True
    ).stdout


def stat(pid):
    """The fields that follow a process's name, or none if it has gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def once_spinning(machine, action):
    pid = machine.pid
    thread = threading.Thread(target=lambda: (wait_until(lambda: int(stat(pid)[11]) > 3), action()))
    thread.start()
    return thread


def test_the_manual_s_search_solves_the_cave():
    page = (CHECKOUT / "docs/driving.md").read_text()
    example = next(block for block in page.split("```python\n") if block.startswith("# solve.py"))
    subprocess.run(["sumc", CHECKOUT / "fixtures/drive/cave.sum", "-o", "cave.um"], check=True)
    moves = subprocess.check_output([sys.executable, "-c", example.split("```")[0]])
    assert oracle("cave.um", data=moves).endswith(b"You are free!\n")


def test_each_state(tricks):
    with Machine(tricks) as machine:
        assert machine.send() == Reply(b"", "waiting")
        assert machine.send(b"ab") == Reply(b"ab", "waiting")
        assert machine.fork().send(b"s", timeout=0.01) == Reply(b"", "running")
        assert machine.fork().send(b"a", end_input=True) == Reply(b"a$", "halted")
        failed = machine.fork().send(b"a!")
        assert (failed.output, failed.state) == (b"a", "failed")
        assert failed.message.startswith("machine failure at") and "by zero" in failed.message
        assert machine.send(b"aqb") == Reply(b"a", "halted")
        assert machine.send(b"a") == machine.fork().send(b"a") == Reply(b"", "halted")
        with pytest.raises(MachineError, match="has halted"):
            machine.save("game")
    with pytest.raises(MachineError, match="is closed"):
        machine.send()


def test_an_image_is_translated_once(image, monkeypatch):
    for _ in range(2):
        with Machine(image) as machine:
            assert machine.send(b"+c-").output == oracle(image, data=b"+c-q")
        (entry,) = (file for file in Path("cache/um-aot").iterdir() if file.suffix != ".TAG")
        os.link(entry, f"link-{_}")
    assert entry.stat().st_nlink == 3
    monkeypatch.setenv("XDG_CACHE_HOME", "/dev/null")
    Path("typical").write_bytes(b"+c-")
    with Machine(image, train="typical") as machine:
        assert machine.send(b"a").output == b"a"


def test_a_paused_flood_goes_on_in_a_fork_and_in_a_snapshot(tricks, image):
    whole = oracle(image, data=b"+ff-q")
    with Machine(tricks) as machine:
        assert machine.send(b"+ff-q", max_output=1000) == Reply(whole[:1000], "running")
        assert machine.save("game") is None
        assert machine.fork().send() == Reply(whole[1000:], "halted")
        assert machine.send(max_output=len(whole) - 1001) == Reply(whole[1000:-1], "running")
        assert machine.send(max_output=1) == Reply(whole[-1:], "halted")
    assert oracle("--resume", "game", data=b"") == whole[1000:]
    with Machine(image, resume="game") as machine:
        assert machine.send() == Reply(whole[1000:], "halted")


def test_saving_keeps_any_file_but_its_own(tricks):
    Path("game").write_text("notes")
    with Machine(tricks) as machine:
        assert machine.save("game").read_text() == "notes"
        machine.send(b"+")
        assert machine.save(Path("game")) is None
        for name, why in [("none/game", "No such file"), (tricks, "program"), ("n" * 5000, "long")]:
            with pytest.raises(MachineError, match=why):
                machine.save(name)
        assert machine.send(b"-q").output == oracle("--resume", "game", data=b"-q")


def test_any_amount_passes(tricks):
    data = b"xyz" * 10_000_000
    with Machine(tricks) as machine:
        assert machine.send(data) == Reply(data, "waiting")


def test_forks_nest_outlive_their_parents_and_run_in_threads(tricks, image):
    def explore(data):
        machine = root.fork()
        for byte in data:
            with machine as parent:
                machine = parent.fork()
            machine.send(bytes([byte]))
        return machine

    inputs = [b"+" * count + b"pc+l" for count in range(12)]
    with ThreadPoolExecutor(4) as pool, Machine(tricks) as root:
        leaves = list(pool.map(explore, inputs))
    for data, leaf in zip(inputs, leaves, strict=True):
        assert oracle(image, data=data + b"--q").endswith(leaf.send(b"--q").output or b"?")


def test_a_thousand_are_alive_at_once(tricks):
    with Machine(tricks) as root, ExitStack() as stack:
        forks = [stack.enter_context(root.fork()) for _ in range(1000)]
        assert all(fork.send(b"%d" % n).output == b"%d" % n for n, fork in enumerate(forks))


def test_a_machine_that_is_killed_or_out_of_memory_says_so(tricks):
    with Machine(tricks, max_memory=64 << 20) as machine:
        assert machine.fork().send(b"m").message.endswith("out of memory")
        with pytest.raises(MachineError, match="no memory for the input"):
            machine.send(bytes(80 << 20))
        assert machine.send(b"a").output == b"a"
        os.kill(machine.pid, signal.SIGKILL)
        for attempt in (machine.fork, machine.send, lambda: machine.save("game")):
            with pytest.raises(MachineError, match="killed by signal 9"):
                attempt()


def test_ctrl_c_pauses_it(tricks):
    with Machine(tricks) as machine:
        main = threading.get_ident()
        thread = once_spinning(machine, lambda: signal.pthread_kill(main, signal.SIGINT))
        usual = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            machine.send(b"s")
        signal.signal(signal.SIGINT, usual)
        thread.join()
        assert machine.send(timeout=0).state == "running"


@pytest.mark.parametrize("action", [Machine.fork, lambda machine: machine.save("game")])
def test_ctrl_c_costs_no_machine(tricks, action):
    def interrupt(*_):
        os.kill(machine.pid, signal.SIGCONT)
        raise KeyboardInterrupt

    with Machine(tricks) as machine:
        os.kill(machine.pid, signal.SIGSTOP)
        usual = signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        with pytest.raises(KeyboardInterrupt):
            action(machine)
        signal.signal(signal.SIGALRM, usual)
        assert machine.send(b"a").output == b"a"


def test_another_thread_can_close_it(tricks):
    machine = Machine(tricks)
    thread = once_spinning(machine, machine.close)
    with pytest.raises(MachineError, match="is closed"):
        machine.send(b"s")
    thread.join()


def test_nothing_outlives_a_driver_that_is_killed(tricks):
    script = """if True:
        import os, sys, um_drive
        waiting = um_drive.Machine(sys.argv[1])
        spinning = waiting.fork()
        if os.fork() == 0:
            os._exit(len(sys.stdin.read()))
        print(waiting.pid, spinning.pid, flush=True)
        spinning.send(b"s")"""
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-c", script, tricks], stdin=pipe, stdout=pipe
    ) as driver:
        pids = [int(word) for word in driver.stdout.readline().split()]
        wait_until(lambda: int(stat(pids[1])[11]) > 3)
        driver.kill()
        # Reaping them is now up to the system.
        wait_until(lambda: all(stat(pid)[:1] in ([], ["Z"]) for pid in pids))


def test_the_settings_of_the_process_do_not_matter(tricks):
    usual = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    socket.setdefaulttimeout(1e-6)
    try:
        with Machine(tricks) as machine:
            assert machine.fork().send(b"caq").state == "halted"
    finally:
        socket.setdefaulttimeout(None)
        signal.signal(signal.SIGCHLD, usual)


def test_what_is_wrong_is_named(tricks, image):
    Path("ragged.um").write_bytes(b"\x70\0\0")
    for program, options, why in [
        ("ragged.um", {}, "ragged.um"),
        ("/bin/sh", {}, "that um-aot did not make"),
        (image, {"um_aot": "./none"}, "needs ./none"),
        (tricks, {"train": image}, "only an image"),
        (tricks, {"resume": "none"}, "none: cannot read"),
        (image, {"resume": image}, "is not a snapshot"),
    ]:
        with pytest.raises(MachineError, match=why):
            Machine(program, **options)
    with pytest.raises(FileNotFoundError):
        Machine("none.um")
    with Machine(tricks) as machine:
        with pytest.raises(TypeError):
            machine.send("text")
        with pytest.raises(ValueError):
            machine.send(timeout=-1)
        assert machine.send(b"a", timeout=1e300).output == b"a"
