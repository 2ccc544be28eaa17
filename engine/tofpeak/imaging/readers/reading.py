"""Read an image, whatever its format."""

import re
from contextlib import ExitStack
from pathlib import PurePosixPath

from tofpeak.formats.limits import Budget
from tofpeak.imaging.readers import imzml, ion_text, iontof
from tofpeak.imaging.readers.entries import Entries
from tofpeak.imaging.readers.event_table import parse_text, read_event_table
from tofpeak.imaging.readers.imzml_index import read_index
from tofpeak.imaging.readers.numpy_files import read_numpy
from tofpeak.imaging.readers.uploads import File, ImageSource, Upload, gather, several_images
from tofpeak.imaging.stages import stage
from tofpeak.types.base import Progress, ignore_progress
from tofpeak.types.errors import InputError
from tofpeak.types.imaging.image import Image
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

    `name` is the file name of a single source. Only `.ibd`, `.grd`, `.properties.txt` and an
    ion's text file, whose name holds its mass, need one.

    - imzML: arrays may be plain or zlib, and coordinates may start at 0 or 1 and leave pixels out.
      A missing, truncated or foreign `.ibd` is refused. A wrong checksum gives a warning.
    - Events as text: without headings, the columns are x, y, channel and optionally counts. The
      layer's column may be headed `z`, `scan`, `layer`, `slice` or `frame`.
    - Events in NumPy: arrays `x`, `y`, `channel` and optionally `z`; records with those fields; or
      rows of three. An array `mz` of another length gives each channel's m/z.
    - A NumPy cube: `counts[y, x, mass]` or `[mass, y, x]`. A pixel that is all NaN is absent. Any
      other NaN is 0, with a warning. An array `pixel_size` in a `.npz` gives that in µm.
    - `.grd`: its `.properties.txt` gives the m/z and the pixel size. Scans are layers.
    - `.bif6`: an image of total ions is left out.
    - Ions as text, up to 5,000 files: rows of `x y counts` or `x y z counts`, with the mass in the
      name, as in `run (3) - 22.99 u.txt`. If no name has a mass, the ions are numbered and the
      metadata `ions` names them; if only some lack one, those are left out with a warning. A text
      without headings is taken for one ion if no pixel comes twice, and either its name holds a
      mass or no pixel is missing. The option `axis_unit` makes it an event list.

    Pixels that share no axis and are not centroids are binned, at the profile's own step or else at
    about 5 ppm. Intensities are kept as 32-bit floats, which is exact up to 16 million counts.
    Memory follows the data that a file holds and its pixels' extent, never a size that it declares.
    """
    options, limits = options or ReadOptions(), limits or ReadLimits()
    with ExitStack() as stack:
        upload = gather(source, name, limits, stack)
        files = upload.main_files()
        beside = _by_likeness(upload.of_kind("properties"), files[0])
        properties = beside[0].read(limits) if beside else None
        if files[0].kind == "grd" and properties is not None and options.calibration is None:
            law = iontof.read_calibration(properties)
            options = options.model_copy(update={"calibration": law})
        entries = _read(upload, files, options, limits, stage(progress, 0.05, 0.7))
    entries.metadata = iontof.read_pixel_size(properties or b"") | entries.metadata
    entries.warnings += upload.warnings(files)
    progress(0.7)
    image = entries.to_image(_common_name(files), options, limits)
    progress(1.0)
    return image


def _read(
    upload: Upload, files: list[File], options: ReadOptions, limits: ReadLimits, progress: Progress
) -> Entries:
    main = files[0]
    match main.kind:
        case "imzml":
            return _read_pair(main, upload.of_kind("ibd"), progress)
        case "bif6":
            return iontof.read_bif6(main.content, progress)
        case "grd":
            return iontof.read_grd(main.content, progress)
        case "numpy":
            return read_numpy(main.content, options, Budget(limits), progress)
    return _read_texts(files, options, limits, progress)


def _read_texts(
    files: list[File], options: ReadOptions, limits: ReadLimits, progress: Progress
) -> Entries:
    """One event list, or an image of one ion in each file."""
    stack = ion_text.IonStack([file.path for file in files])
    for number, file in enumerate(files):
        progress(number / len(files))
        content = file.read(limits)
        try:
            table = parse_text(content, options, limits)
            is_ion = stack.add(number, table, content, options)
        except InputError as error:
            raise type(error)(f"{file.path}: {error}" if files[1:] else str(error)) from error
        if not is_ion:
            if files[1:]:
                raise several_images(files)
            return read_event_table(table, options)
    return stack.finish()


def _common_name(files: list[File]) -> str:
    """What the names of the ions' files start with: `run` of `run (3) - 22.99 u.txt`."""
    start = re.sub(r"\s*(\(\d+\)\s*)?- [^/]*$", "", files[0].path)
    return start if files[1:] and start else files[0].path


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
