"""The refusals that an archive treats differently from one bad spectrum."""

from typing import SupportsInt

from tofpeak.types.errors import InputError, LimitError


class NotSpectrumError(InputError):
    """The file is something else. In an archive it is skipped, and is no failure."""


class ImageError(NotSpectrumError):
    """The file belongs to an image."""

    def __init__(self, what: str) -> None:
        super().__init__(f"this is {what}, not a spectrum; send images to POST /v1/images")


class UploadLimitError(LimitError):
    """The upload as a whole is past a limit, so none of the rest is read."""


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def quoted(text: str, longest: int = 60) -> str:
    """A piece of the input, short and printable enough for a message."""
    return repr(text if len(text) <= longest else text[:longest] + "…")
