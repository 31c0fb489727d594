"""Drive and fork native Universal Machines (UM-32).

>>> with Machine("umix.um") as umix:
...     umix.send(b"guest\\n")
...     with umix.fork() as trial:
...         reply = trial.send(b"ls\\n", timeout=1)
...     umix.save("game")
"""

from ._link import MachineError
from ._machine import Machine, Reply, State

__all__ = ["Machine", "MachineError", "Reply", "State"]
