"""What can go wrong between a file and the service."""

_PASSING = (408, 425, 429)


class ServiceError(Exception):
    """The service refused a request or could not be reached. The message says why."""

    status: int | None
    """The HTTP status, or None if no answer came."""
    retry_after: float
    """The seconds that the service asked to be left alone."""

    def __init__(self, message: str, status: int | None = None, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.status, self.retry_after = status, retry_after

    @property
    def temporary(self) -> bool:
        """Whether the same request may succeed later."""
        return self.status is None or self.status in _PASSING or self.status >= 500


class FileChangedError(OSError):
    """A file changed while it was being sent, so the request was broken off."""
