"""Start, watch and stop the processes that tests need."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TOFPEAK = [sys.executable, "-m", "tofpeak_cli"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.05)
    return value


def environment(settings=None):
    """The tests' own environment, without any setting that points at a real service."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("TOFPEAK_", "PG"))}
    return inherited | {name: str(value) for name, value in (settings or {}).items()}


def run_tofpeak(*arguments, env=None):
    command = [*TOFPEAK, *map(str, arguments)]
    return subprocess.run(command, env=environment(env), capture_output=True, text=True)


def living(pids):
    table = _process_table()
    return [pid for pid in pids if pid in table]


class Process:
    """A process whose output goes to a file. It is stopped at the end of a `with` block."""

    def __init__(self, command, log, env=None, stop_signal=signal.SIGTERM, **options):
        self.log, self._stop_signal = log, stop_signal
        with log.open("w") as output:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                env=environment(env),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **options,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def output(self):
        return self.log.read_text()

    def wait_until(self, condition, seconds=280):
        """Long enough for a cold compile, but over at once if the process dies."""

        def met():
            assert self.popen.poll() is None, f"the process ended:\n{self.output}"
            return condition()

        return wait_until(met, seconds)

    def descendants(self):
        parents, family = _process_table(), [self.popen.pid]
        for member in family:
            family += [pid for pid, parent in parents.items() if parent == member]
        return family[1:]

    def stop(self, number=None):
        self.popen.send_signal(number or self._stop_signal)
        try:
            return self.popen.wait(40)
        finally:
            self.popen.kill()


def _process_table():
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True)
    rows = map(str.split, listing.splitlines())
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith("Z")}
