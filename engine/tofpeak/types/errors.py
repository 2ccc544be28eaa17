"""Errors that are the caller's to correct."""


class InputError(ValueError):
    """The data or the settings are at fault. The message names the cause and the remedy."""


class LimitError(InputError):
    """The input is larger than a documented limit."""
