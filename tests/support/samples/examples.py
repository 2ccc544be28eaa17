"""The files that the demo writes for the tutorials."""

from functools import cache

from tofpeak_cli.example_files import maldi_files, sims_files


@cache
def example_files(tutorial):
    return {"maldi": maldi_files, "sims": sims_files}[tutorial]()


def write_example_files(tutorial, folder):
    """Their paths, by name."""
    for name, content in example_files(tutorial).items():
        (folder / name).write_bytes(content)
    return {name: folder / name for name in example_files(tutorial)}
