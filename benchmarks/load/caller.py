"""An HTTP client that takes little CPU, since it shares the cores with what it measures."""

import io
import json
import time
from collections.abc import Callable, Iterable, Sequence
from http.client import HTTPConnection
from typing import Any

import numpy as np

from tofpeak import Instrument, simulate_spectrum

WAIT = {"Prefer": "wait=120"}


class Caller:
    def __init__(self, port: int, key: str) -> None:
        self._connection = HTTPConnection("127.0.0.1", port, timeout=300)
        self._headers = {"Authorization": f"Bearer {key}"}
        self._last_used = 0.0

    def send(
        self,
        method: str,
        path: str,
        body: bytes | Iterable[bytes] | None = None,
        headers: dict[str, str] | None = None,
    ) -> None:
        if time.monotonic() - self._last_used > 2:  # the API closes idle connections
            self._connection.close()
        self._connection.request(method, f"/v1/{path}", body, self._headers | (headers or {}))

    def answer(self) -> Any:
        reply = self._connection.getresponse()
        text, self._last_used = reply.read(), time.monotonic()
        if reply.status >= 300:
            raise RuntimeError(f"{reply.status}: {text[:400]!r}")
        return json.loads(text)

    def get(self, path: str, headers: dict[str, str] | None = None) -> Any:
        self.send("GET", path, None, headers)
        return self.answer()

    def post(
        self, path: str, body: bytes | Iterable[bytes], headers: dict[str, str] | None = None
    ) -> Any:
        self.send("POST", path, body, headers)
        return self.answer()

    def run(self, path: str, body: bytes) -> Any:
        """The result of a job that must succeed."""
        return result_of(self.post(path, body, WAIT))

    def peaks_of(self, file: bytes) -> list[dict[str, Any]]:
        (id_,) = self.run("spectra", file)["spectrum_ids"]
        return self.get(f"spectra/{id_}/peaks")["items"]


def result_of(job: dict[str, Any]) -> Any:
    if job["status"] != "succeeded":
        raise RuntimeError(f"{job['id']} is {job['status']}: {job['error']}")
    return job["result"]


def csv_spectrum(seed: int, channels: int = 20_000, peaks: int = 40) -> bytes:
    spectrum = simulate_spectrum(Instrument(channels=channels), peaks=peaks, seed=seed).spectrum
    table, file = np.column_stack([spectrum.mz, spectrum.intensity]), io.BytesIO()
    np.savetxt(file, table, ["%.6f", "%d"], ",", header="mz,intensity", comments="")
    return file.getvalue()


def milliseconds(action: Callable[[Any], object], arguments: Sequence[Any]) -> list[float]:
    """How long the action takes for each argument."""
    times = []
    for argument in arguments:
        started = time.perf_counter()
        action(argument)
        times.append((time.perf_counter() - started) * 1e3)
    return times


def percentiles(times: Sequence[float]) -> str:
    median, p95 = np.percentile(times, [50, 95])
    return f"median {median:.0f} ms, p95 {p95:.0f} ms"
