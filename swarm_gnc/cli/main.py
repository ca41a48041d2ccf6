"""Start a subcommand, and turn whatever ends it into an exit status."""

import io
import math
import os
import signal
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from swarm_gnc.cli.arguments import parse

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_BURST_GAP_S = 1.0  # longer than a key's repeat delay, so a held Ctrl-C is one request


class _Interrupt:
    """Raises KeyboardInterrupt once for a burst of signals, so that the rest spare the clean-up."""

    def __init__(self) -> None:
        self.armed, self._last_s = True, -math.inf

    def __call__(self, *_: object) -> None:
        before_s, self._last_s = self._last_s, time.monotonic()
        if self.armed and self._last_s - before_s > _BURST_GAP_S:
            raise KeyboardInterrupt


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if the formation is achieved, 1 if it is not, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Before numpy loads. The matrices are small, and threads would change how sums round.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    # SIGINT too, since a script that starts us in the background hands it down ignored.
    stops = signal.SIGINT, signal.SIGTERM
    interrupt = _Interrupt()
    former = {stop: signal.signal(stop, interrupt) for stop in stops}
    try:
        status = _execute(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
        interrupt.armed = False
    except KeyboardInterrupt:
        interrupt.armed = False
        print("Interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        for stop, handler in former.items():
            # Without `argv` the process ends next, and a signal would break into its exit.
            signal.signal(stop, signal.SIG_IGN if argv is None else handler)
    return status


def _execute(argv: Sequence[str]) -> int:
    options = parse(argv)
    # Imported only now, so that --help and --version wait for no solver.
    from swarm_gnc.scenario import ScenarioError

    try:
        return import_module(f"swarm_gnc.cli.commands.{options.command}").execute(options)
    except ScenarioError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
