"""A typed client for the HTTP API. It needs neither the server nor numba, and runs on Windows.

The names in `__all__` are public; the modules behind them may change.
"""

from tofpeak_cli.client.client import Client
from tofpeak_cli.client.replies import Job, Peak, PeakList, Reply, Spectrum, Stored, Table
from tofpeak_cli.errors import ServiceError

__all__ = [
    "Client",
    "Job",
    "Peak",
    "PeakList",
    "Reply",
    "ServiceError",
    "Spectrum",
    "Stored",
    "Table",
]
