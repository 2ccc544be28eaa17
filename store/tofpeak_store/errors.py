"""Errors of the service. Each message names the cause and the remedy."""

from tofpeak.types.errors import InputError


class SetupError(Exception):
    """The operator's settings or servers are at fault."""


class NotFoundError(InputError):
    """An id names nothing in the caller's project."""


class GoneError(NotFoundError):
    """What was asked for has been deleted, though what it belonged to is still there."""


class ConflictError(Exception):
    """The request does not apply to the present state of what it names."""


class StorageOutage(OSError):
    """Storage is away, overloaded or not this database's. The same work may succeed later."""
