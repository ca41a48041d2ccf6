"""Call one function on many inputs, in local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from multiprocessing.connection import Connection, wait
from typing import Any

from swarm_gnc.cores import cores, on_one_core
from swarm_gnc.scenario import ScenarioError

Task = tuple[int, Any]
"""A number, and the function's input."""
Results = Generator[tuple[int, Any], None, None]

_ATTEMPTS = 3  # at a task whose worker dies
_CONNECT_S = 10
_QUEUED = 100  # on a cluster, beyond a task for each of its threads


@dataclass(frozen=True)
class Batch:
    """Where the work is done: by default, in a process for each core."""

    workers: int | None = None
    scheduler: str | None = None

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Task]) -> Results:
        """Yield each task's number and result as it finishes. Closing this stops the work.

        The task of a lost worker is done again. One that kills every worker it meets gives None.
        """
        function = partial(on_one_core, function)
        if self.scheduler is not None:
            return _on_cluster(function, tasks, self.scheduler)
        return _locally(function, tasks, self.workers or cores())


class _Worker:
    """A process with one task at a time, so that a crash is blamed on that task alone.

    The standard library's pools either hang or fail every task when a worker dies.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(function, theirs), daemon=True)
        # It inherits this, and so leaves Ctrl-C to its parent even while it is starting.
        former = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, former)
        theirs.close()

    def begin(self, task: Task) -> None:
        self.task = task
        with suppress(OSError):  # If it is dead, waiting for its answer says so.
            self.pipe.send(task[1])

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    os.dup2(2, 1)  # What a user's controller prints is not part of the result.
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(function(pipe.recv()))


def _locally(function: Callable[[Any], Any], tasks: Iterable[Task], count: int) -> Results:
    fresh = iter(tasks)
    again: deque[Task] = deque()
    deaths: Counter[int] = Counter()
    busy: dict[Any, _Worker] = {}
    idle: list[_Worker] = []
    try:
        while True:
            while len(busy) < count and (task := again.popleft() if again else next(fresh, None)):
                worker = idle.pop() if idle else _Worker(function)
                busy[worker.pipe] = worker
                worker.begin(task)
            if not busy:
                return
            worker = busy.pop(wait(list(busy))[0])
            number, result = worker.task[0], None
            try:
                result = worker.pipe.recv()
                idle.append(worker)
            except (EOFError, OSError):
                worker.stop()
                deaths[number] += 1
                if deaths[number] < _ATTEMPTS:
                    again.append(worker.task)
                    continue
            yield number, result
    finally:
        for worker in [*busy.values(), *idle]:
            worker.stop()


def _on_cluster(function: Callable[[Any], Any], tasks: Iterable[Task], address: str) -> Results:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        cause = "needs Dask: pip install 'swarm_gnc[dask]'"
        raise ScenarioError("--scheduler", "", cause) from None
    fresh, pending = iter(tasks), None
    numbers: dict[str, int] = {}
    try:
        with Client(address, timeout=_CONNECT_S, set_as_default=False) as client:
            pending = as_completed(loop=client.loop)
            room = _QUEUED + sum(client.nthreads().values())
            while True:
                for number, argument in islice(fresh, room - len(numbers)):
                    # Bound, or Dask would search the input for names of its own tasks.
                    future = client.submit(partial(function, argument), pure=False)
                    numbers[future.key] = number
                    pending.add(future)
                if not numbers:
                    return
                future = next(pending)
                try:
                    result = future.result()
                except KilledWorker:
                    result = None
                yield numbers.pop(future.key), result
    except ScenarioError:
        raise
    except (OSError, ValueError, RuntimeError, CancelledError) as error:
        what = "cannot connect to" if pending is None else "lost the cluster at"
        cause = str(error).partition("\n")[0]
        raise ScenarioError("--scheduler", "", f"{what} {address!r}: {cause}") from None
