"""A machine's process and its socket. docs/driving-protocol.md describes what passes through it."""

import math
import os
import select
import signal
import socket
import struct
import threading
import time
import weakref
from array import array
from contextlib import suppress

VERSION = "1"
NO_LIMIT = 2**64 - 1

RUN, RUN_TO_END, PAUSE, FORK, SAVE = b"R", b"E", b"P", b"F", b"S"
BEGUN, OUTPUT, MESSAGE, KEPT, ERROR = b"b", b"o", b"m", b"k", b"e"
WAITING, RUNNING, HALTED, FAILED = b"w", b"r", b"h", b"f"

_REQUEST = struct.Struct("<cQQ")
_REPLY = struct.Struct("<cI")
_LONGEST_POLL_SECONDS = 3600.0


class MachineError(Exception):
    """A machine could not do what was asked. A failure of its program is a `Reply`, not this."""


class Lost(Exception):
    """The other end of the socket has gone."""


def socket_pair() -> tuple[socket.socket, socket.socket]:
    """Both ends block, whatever `socket.setdefaulttimeout` says."""
    ends = socket.socketpair()
    for end in ends:
        end.setblocking(True)
    return ends


class Link:
    """Every machine's process is a child of this one, so that it can be reaped here."""

    def __init__(self, own_end: socket.socket) -> None:
        self.pid: int | None = None
        self.message = bytearray()
        self._socket = own_end
        self._interruption: BaseException | None = None
        self._reaping = threading.RLock()
        self._fate: str | None = None
        _LINKS.add(self)

    def request(self, kind: bytes, payload: bytes = b"", max_output: int = 0) -> None:
        header = _REQUEST.pack(kind, len(payload), max_output)
        try:
            self._socket.sendall(header + payload, socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise Lost from None

    def request_fork(self, copy_end: socket.socket) -> None:
        rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, array("i", [copy_end.fileno()]))
        try:
            self._socket.sendmsg([_REQUEST.pack(FORK, 0, 0)], [rights], socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise Lost from None

    def pause(self) -> None:
        """A machine that has ended by itself meanwhile still has its answer to be read."""
        with suppress(Lost):
            self.request(PAUSE)
        self._signal(signal.SIGVTALRM)

    def wait(self, deadline: float) -> bool:
        """Says whether there is something to receive before `deadline`, or before a Ctrl-C.

        The first such exception is kept for `finish`, so that the exchange can be completed.
        """
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        try:
            while (left := deadline - time.monotonic()) > 0:
                if poller.poll(1000 * min(left, _LONGEST_POLL_SECONDS)):
                    return True
        except BaseException as error:
            if self._interruption is not None:
                raise
            self._interruption = error
        return False

    def await_answer(self) -> None:
        while not self.wait(math.inf):
            pass

    def finish(self) -> None:
        """Raises what has been put off until the end of an exchange."""
        error, self._interruption = self._interruption, None
        if error is not None:
            raise error

    def receive(self) -> tuple[bytes, bytes]:
        """The next frame's kind and bytes. Those of a message are also added to `message`."""
        kind, length = _REPLY.unpack(self._read(_REPLY.size))
        payload = self._read(length)
        if kind == MESSAGE:
            self.message += payload
        return kind, payload

    def take_message(self) -> str:
        text, self.message = self.message, bytearray()
        return text.decode(errors="replace").rstrip()

    def begin(self) -> MachineError | None:
        """Waits until a new machine is ready, or returns why there is none."""
        while (frame := self.receive())[0] == MESSAGE:
            pass
        if frame[0] != BEGUN:
            return MachineError(self.take_message())
        self.pid = int.from_bytes(frame[1], "little")
        return None

    def _read(self, count: int) -> bytes:
        data = b""
        with suppress(ConnectionError):
            while len(data) < count and (piece := self._socket.recv(count - len(data))):
                data += piece
        if len(data) < count:
            raise Lost
        return data

    def _signal(self, number: int) -> None:
        # Until it has been reaped, its number can be no other process's.
        with self._reaping, suppress(ChildProcessError, ProcessLookupError):
            if self.pid is not None and self._fate is None:
                os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
                os.kill(self.pid, number)

    def end(self) -> str:
        """Ends the process, and says how it went. Any thread may call this at any time."""
        with self._reaping:
            if self._fate is None:
                self._signal(signal.SIGKILL)
                status = None
                with suppress(ChildProcessError):
                    status = None if self.pid is None else os.waitpid(self.pid, 0)[1]
                self._fate = _describe(status)
            return self._fate

    def close(self) -> None:
        self.end()
        self._socket.close()

    def disown(self) -> None:
        """In a copy of this process, which must not keep the machine alive."""
        self._reaping, self._fate = threading.RLock(), "the machine belongs to another process"
        self._socket.close()

    @property
    def fate(self) -> str | None:
        return self._fate


def _describe(status: int | None) -> str:
    if status is None:
        return "the machine's process has ended"
    if not os.WIFSIGNALED(status):
        return f"the machine's process ended with status {os.WEXITSTATUS(status)}"
    number = os.WTERMSIG(status)
    hint = ", which is what Linux does when memory runs out" if number == signal.SIGKILL else ""
    return f"the machine was killed by signal {number} ({signal.strsignal(number)}){hint}"


_LINKS: "weakref.WeakSet[Link]" = weakref.WeakSet()


def _disown_all() -> None:
    for link in list(_LINKS):
        link.disown()


os.register_at_fork(after_in_child=_disown_all)
