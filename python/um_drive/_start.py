"""Starting the first machine of a family."""

import os
import shutil
import warnings

from ._link import VERSION, Link, Lost, MachineError, socket_pair

_ELF = b"\x7fELF"
# Every executable of ours has this text, and near its start.
_MARK = b"that um-aot has translated"
_MARK_WITHIN = 256 << 10


def command_for(program: str, resume: str | None, train: str | None, um_aot: str) -> list[str]:
    with open(program, "rb") as file:
        head = file.read(_MARK_WITHIN)
    options = [f"--driven={VERSION}", *([] if resume is None else [f"--resume={resume}"])]
    if not head.startswith(_ELF):
        tool = shutil.which(um_aot)
        if tool is None:
            raise MachineError(f"{program}: an image needs {um_aot}, which was not found")
        training = [] if train is None else [f"--train={train}"]
        return [tool, "--run", *options, *training, "--", program]
    if _MARK not in head:
        raise MachineError(f"{program}: is an executable that um-aot did not make")
    if train is not None:
        raise MachineError(f"{program}: only an image can be trained, and this is an executable")
    return [program, *options]


def start(command: list[str]) -> Link:
    own_end, machine_end = socket_pair()
    link = Link(own_end)
    try:
        with machine_end:
            errors, errors_end = os.pipe()
            with open(errors, "rb", buffering=0) as said:
                try:
                    link.pid = _spawn(command, machine_end.fileno(), errors_end)
                finally:
                    os.close(errors_end)
                machine_end.close()
                os.set_blocking(errors, False)
                try:
                    if (refusal := link.begin()) is not None:
                        raise refusal
                except Lost:
                    fate = link.end()
                    link.message += said.read() or b""
                    raise MachineError(_explain(link.take_message()) or fate) from None
                link.message += said.read() or b""
        for line in link.take_message().splitlines():
            warnings.warn(line, RuntimeWarning, stacklevel=3)
    except BaseException:
        link.close()
        raise
    return link


def _spawn(command: list[str], socket: int, errors: int) -> int:
    streams: list[tuple[int | str, ...]] = [
        (os.POSIX_SPAWN_DUP2, socket, 0),
        (os.POSIX_SPAWN_DUP2, errors, 2),
        (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0),
    ]
    # In a group of its own, it does not get the Ctrl-C that is meant for this process.
    return os.posix_spawn(command[0], command, os.environ, file_actions=streams, setpgroup=0)


def _explain(message: str) -> str:
    if "'--driven" in message:
        return "this executable or um-aot is from a release that this package cannot drive"
    return message
