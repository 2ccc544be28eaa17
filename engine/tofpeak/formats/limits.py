"""Keep count of what an upload has used of its limits."""

from collections import Counter

from tofpeak.formats.errors import UploadLimitError
from tofpeak.types.errors import LimitError
from tofpeak.types.reading import ReadLimits

_COUNTED = {
    "upload_bytes": "bytes",
    "expanded_bytes": "bytes once unpacked",
    "members": "archive members",
    "spectra": "spectra",
    "total_points": "points",
}


class Budget:
    """The running totals of one upload, each named as in `ReadLimits`."""

    def __init__(self, limits: ReadLimits) -> None:
        self.limits = limits
        self._spent: Counter[str] = Counter()

    def check(self, limit: str, amount: int) -> None:
        """Refuse the upload if it has no room for `amount` more."""
        most = getattr(self.limits, limit)
        if self._spent[limit] + amount > most:
            raise UploadLimitError(
                f"the upload holds more than {most:,} {_COUNTED[limit]} (the limit `{limit}`); "
                "split it into smaller ones"
            )

    def spend(self, limit: str, amount: int = 1) -> None:
        self.check(limit, amount)
        self._spent[limit] += amount


def check_points(count: float, limits: ReadLimits) -> None:
    if count > limits.points:
        raise LimitError(
            f"the spectrum has more than {limits.points:,} points (the limit `points`); "
            "bin it or export a narrower range"
        )


def check_file_bytes(count: int, limits: ReadLimits) -> None:
    if count > limits.file_bytes:
        raise LimitError(
            f"the file is larger than {limits.file_bytes:,} bytes once unpacked (the limit "
            "`file_bytes`); split it, or export it as mzML"
        )
