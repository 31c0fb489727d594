"""The public face of a machine."""

import math
import os
import resource
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from . import _link
from ._link import Link, Lost, MachineError
from ._start import command_for, start

State = Literal["waiting", "halted", "failed", "running"]
FileName = str | os.PathLike[str]

_STATES: dict[bytes, State] = {
    _link.WAITING: "waiting",
    _link.RUNNING: "running",
    _link.HALTED: "halted",
    _link.FAILED: "failed",
}


@dataclass(frozen=True)
class Reply:
    """What a machine did with some input."""

    output: bytes
    """All that it has printed since the last reply."""
    state: State
    """A machine that is "running" has been paused, at the timeout or the limit on output."""
    message: str = ""
    """Why it has "failed", in the words of an executable."""


class Machine:
    """A Universal Machine that runs as native code, in a process of its own, only during `send`.

    Close it, or use it in a `with` statement. Any thread may use it, and different machines run in
    parallel.
    """

    def __init__(
        self,
        program: FileName,
        *,
        resume: FileName | None = None,
        train: FileName | None = None,
        max_memory: int | None = None,
        um_aot: FileName = "um-aot",
    ) -> None:
        """Makes a machine, which has not yet run an instruction.

        Args:
            program: An image, or an executable that um-aot has made.
            resume: A snapshot to go on from.
            train: For an image, a file of typical input, as for `um-aot --train`.
            max_memory: The bytes of address space that it may have, and each of its forks.
            um_aot: The tool that translates an image. Its result is cached.
        """
        if max_memory is not None and max_memory < 0:
            raise ValueError("max_memory must not be negative")
        path = os.path.abspath(program)
        resume, train = (None if name is None else os.fspath(name) for name in (resume, train))
        link = start(command_for(path, resume, train, os.fspath(um_aot)))
        self._adopt(link, path)
        if max_memory is not None and link.pid is not None:
            # A lower limit that is in force already cannot be raised.
            with suppress(PermissionError):
                resource.prlimit(link.pid, resource.RLIMIT_AS, (max_memory, max_memory))

    def _adopt(self, link: Link, program: str) -> None:
        self._link = link
        self._program = program
        self._turn = threading.RLock()
        self._output: list[bytes] = []
        self._end: Reply | None = None
        self._is_closed = False
        self._release = weakref.finalize(self, link.close)

    @property
    def pid(self) -> int | None:
        """The number of its process, until that has ended."""
        return self._link.pid if self._link.fate is None else None

    def send(
        self,
        data: bytes = b"",
        *,
        timeout: float | None = None,
        max_output: int | None = None,
        end_input: bool = False,
    ) -> Reply:
        """Adds `data` to its input, and runs it until it wants more, halts or fails.

        It is paused after `timeout` seconds, or when it prints more than `max_output` bytes. Another
        `send` lets it go on, and nothing is lost. With `end_input`, no input may follow. A machine
        that has halted or failed says so again.
        """
        data = bytes(memoryview(data))
        if (timeout is not None and not timeout >= 0) or (max_output or 0) < 0:
            raise ValueError("timeout and max_output must not be negative")
        limit = _link.NO_LIMIT if max_output is None else min(max_output, _link.NO_LIMIT)
        with self._turn:
            with self._talking():
                answer: Reply | MachineError | None = self._end
                if answer is None:
                    self._link.request(_link.RUN_TO_END if end_input else _link.RUN, data, limit)
                    answer = self._listen(math.inf if timeout is None else timeout)
            self._link.finish()
            if isinstance(answer, MachineError):
                raise answer
            output, self._output = self._output, []
            return Reply(b"".join(output), answer.state, answer.message)

    def _listen(self, timeout: float) -> Reply | MachineError:
        """Gathers output until the machine stops, or refuses to run."""
        deadline, is_paused = time.monotonic() + timeout, False
        while True:
            if not is_paused and not self._link.wait(deadline):
                self._link.pause()
                is_paused = True
            kind, payload = self._link.receive()
            if kind == _link.OUTPUT:
                self._output.append(payload)
            elif kind == _link.ERROR:
                return MachineError(self._link.take_message())
            elif kind in _STATES:
                message = self._link.take_message()
                reply = Reply(b"", _STATES[kind], message if kind == _link.FAILED else "")
                if kind in (_link.HALTED, _link.FAILED):
                    self._end = reply
                    self._release()
                return reply

    def fork(self) -> "Machine":
        """An independent copy, which shares memory with this machine until either changes it."""
        copy = object.__new__(type(self))
        own_end, copy_end = _link.socket_pair()
        copy._adopt(Link(own_end), self._program)
        refusal = None
        try:
            with copy_end, self._turn, self._talking():
                copy._output, copy._end = self._output.copy(), self._end
                if self._end is not None:
                    copy._release()
                    return copy
                self._link.request_fork(copy_end)
                copy_end.close()
                copy._link.await_answer()
                refusal = copy._link.begin()
            copy._link.finish()
            if refusal is not None:
                raise refusal
        except BaseException:
            copy.close()
            raise
        return copy

    def save(self, path: FileName) -> Path | None:
        """Writes an ordinary snapshot. Returns the backup's name, if an earlier file was kept."""
        name, backup = os.fsencode(os.path.join(os.getcwd(), path)), None
        with suppress(OSError):
            if os.path.samefile(name, self._program):
                raise MachineError(f"{os.fspath(path)}: cannot save: it is the program")
        with self._turn:
            if self._end is not None:
                raise MachineError(f"cannot save a machine that has {self._end.state}")
            with self._talking():
                self._link.request(_link.SAVE, name)
                self._link.await_answer()
                while (frame := self._link.receive())[0] in (_link.MESSAGE, _link.KEPT):
                    backup = Path(os.fsdecode(frame[1])) if frame[0] == _link.KEPT else backup
            self._link.finish()
            if frame[0] == _link.ERROR:
                raise MachineError(self._link.take_message())
            return backup

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """An exchange that is broken off leaves no way to find the next frame."""
        if self._is_closed:
            raise MachineError("the machine is closed")
        if self._end is None and self._link.fate is not None:
            raise MachineError(self._link.fate)
        try:
            yield
        except Lost:
            fate = self._link.end()
            self._release()
            fate = "the machine is closed" if self._is_closed else self._link.take_message() or fate
            raise MachineError(fate) from None
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Ends its process, even while another thread is waiting for it. Its forks live on."""
        self._is_closed = True
        self._link.end()
        with self._turn:
            self._release()

    def __enter__(self) -> "Machine":  # noqa: PYI034 (Python 3.10 has no Self)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a Machine cannot be pickled or copied; use fork or save")
