"""Read an image, whatever its format."""

from contextlib import ExitStack
from pathlib import PurePosixPath

from tofpeak.formats.limits import Budget
from tofpeak.imaging.readers import imzml, iontof
from tofpeak.imaging.readers.entries import Entries
from tofpeak.imaging.readers.event_table import read_event_text
from tofpeak.imaging.readers.imzml_index import read_index
from tofpeak.imaging.readers.numpy_files import read_numpy
from tofpeak.imaging.readers.uploads import File, ImageSource, Upload, gather
from tofpeak.imaging.stages import stage
from tofpeak.types.base import Progress, ignore_progress
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.image import Image
from tofpeak.types.reading import ReadLimits, ReadOptions


def read_image(
    source: ImageSource,
    options: ReadOptions | None = None,
    progress: Progress = ignore_progress,
    *,
    name: str = "",
    limits: ReadLimits | None = None,
) -> Image:
    """Read a path, bytes, an open binary file or an archive; or a mapping of file names to those.

    `name` is the file name of a single source. Only `.ibd`, `.grd` and `.properties.txt` need one.
    """
    options, limits = options or ReadOptions(), limits or ReadLimits()
    with ExitStack() as stack:
        upload = gather(source, name, limits, stack)
        main = upload.main_file()
        if main.kind == "grd" and options.calibration is None:
            for file in _by_likeness(upload.of_kind("properties"), main)[:1]:
                law = iontof.read_properties(_content(file, limits))
                options = options.model_copy(update={"calibration": law})
        entries = _read(upload, main, options, limits, stage(progress, 0.05, 0.7))
    entries.warnings += upload.warnings(main)
    progress(0.7)
    image = entries.to_image(main.path, options, limits)
    progress(1.0)
    return image


def _read(
    upload: Upload, main: File, options: ReadOptions, limits: ReadLimits, progress: Progress
) -> Entries:
    match main.kind:
        case "imzml":
            return _read_pair(main, upload.of_kind("ibd"), progress)
        case "bif6":
            return iontof.read_bif6(main.content, progress)
        case "grd":
            return iontof.read_grd(main.content, progress)
        case "numpy":
            return read_numpy(main.content, options, Budget(limits), progress)
    return read_event_text(_content(main, limits), options, limits)


def _read_pair(xml: File, binaries: list[File], progress: Progress) -> Entries:
    if not binaries:
        raise InputError("the imzML's .ibd is missing; send both files, as two parts or a zip")
    index = read_index(xml.content, stage(progress, 0, 0.5))
    for ibd in _by_likeness(binaries, xml):
        if imzml.belongs_to(index, ibd.content):
            return imzml.read_imzml(index, ibd.content, stage(progress, 0.5, 1))
    if binaries[0].content.seek(0, 2) < 16:
        raise InputError("the .ibd is truncated before the end of its UUID; send it again")
    raise InputError(
        f"{binaries[0].path} has another UUID than the imzML, so it is from another export; "
        "send the two files that were written together"
    )


def _by_likeness(companions: list[File], main: File) -> list[File]:
    stem = PurePosixPath(main.path).stem
    return sorted(
        companions, key=lambda file: not PurePosixPath(file.path).name.startswith(f"{stem}.")
    )


def _content(file: File, limits: ReadLimits) -> bytes:
    if file.content.seek(0, 2) > limits.file_bytes:
        raise LimitError(
            f"the text is larger than {limits.file_bytes:,} bytes (the limit `file_bytes`); save "
            "the events as a NumPy array or .grd"
        )
    file.content.seek(0)
    return file.content.read()
