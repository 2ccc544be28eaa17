"""Progress of work that has several stages."""

from tofpeak.types.base import Progress


def stage(progress: Progress, first: float, last: float) -> Progress:
    """The `Progress` of a stage that takes the whole from the share `first` to `last`."""
    return lambda share: progress(first + share * (last - first))
