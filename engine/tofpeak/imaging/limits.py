"""How large an image may be. `docs/image-formats.md` lists these."""

from tofpeak.types.errors import LimitError

MAX_PIXELS = 4096 * 4096  # a map of float64 is then 134 MB
MAX_CHANNELS = 1 << 23  # 400 µs of flight in bins of 50 ps
MAX_LAYERS = 1 << 16
MAX_VOXELS = (1 << 31) - 1  # pixels times layers, which are numbered by 32-bit integers
MAX_ENTRIES = 200_000_000  # 1.6 GB stored, and about three times that while it is sorted


def check_shape(height: int, width: int) -> None:
    if height * width > MAX_PIXELS:
        raise LimitError(
            f"the image spans {width:,} × {height:,} pixels, and the limit is {MAX_PIXELS:,} in "
            "all; check that the coordinates count pixels, or split the image"
        )


def check_channels(channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise LimitError(
            f"the image spans {channels:,} channels, and the limit is {MAX_CHANNELS:,}; bin the "
            "time axis or export a narrower range"
        )


def check_entries(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise LimitError(
            f"the image holds more than {MAX_ENTRIES:,} events or non-zero values, which is the "
            "limit; export a smaller area or mass range, or centroids"
        )
