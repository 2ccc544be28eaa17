"""Read every spectrum of an upload, whatever its format."""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from tofpeak.formats.archives import Source, walk
from tofpeak.formats.axis import make_spectrum
from tofpeak.formats.bruker.flex import read_flex
from tofpeak.formats.bruker.folders import FlexFolder, FlexFolders, is_flex_file, is_peak_list
from tofpeak.formats.draft import Fault, Part
from tofpeak.formats.errors import ImageError, NotSpectrumError, UploadLimitError
from tofpeak.formats.limits import Budget
from tofpeak.formats.members import Member
from tofpeak.formats.metadata import path_metadata, printable
from tofpeak.formats.recognition.dispatch import read_member
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import Failure, Reading, ReadLimits, ReadOptions, Skip
from tofpeak.types.spectrum import Spectrum

Outcome: TypeAlias = Spectrum | Failure | Skip
_CAUSES_NAMED = 3
_PROCESSED = "Bruker's processed data; the raw `fid` is read in its place"


def read_spectra(
    source: Source,
    *,
    name: str = "",
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
) -> Reading:
    """Read a file, a folder, bytes or an open binary file. The content shows the format.

    A bad spectrum among good ones is listed in the result. If there is no good one, `InputError`
    names the cause.

    Beside the keys of its path and the common ones of a header, a spectrum's metadata may have:

    - `format`: `text`, `iontof_text`, `phi_peak_list`, `xlsx`, `mzml`, `mzxml`, `bruker_flex`,
      `bruker_peak_list`, `mgf`, `mmass`, `json` or `numpy`.
    - `dead_time_corrected`, and `binning`: the channels in one bin.
    - `calibration`: `quadratic` or `cubic`, either with `+hpc`; PHI's `square_root`; or `given`.
    - `channel_ns`: a channel's width. `axis_unit`: the unit of flight times, which are kept in
      `channel`. A calibration of such a trace is given in that unit.
    - `scan_id`, `ms_level`, `retention_time_s`, `precursor_mz` and `title`, from mzML, mzXML, MGF
      and mMass. `unused_peaks` counts the peaks that mMass lists beside a profile.
    - `sheet`, `column` and `block`: where in a table it stood. `unused_columns`: what was not read.
    - `header`: the first 100 `Key: value` lines of a text, as written.
    - From Bruker: `analyser_mode`, `method`, `target`, `comment`, `instrument_serial`, `delay_ns`,
      and the constants `ml1`, `ml2`, `ml3`, `ml_cubic` and `ml_offset`.

    JSON may also be a list of spectra, JSON Lines, `[[mz, intensity], ...]`, or an object for each
    point. A `.npy` has one column, a matrix or named fields. A `.npz` has arrays that are named as
    headings are, and a matrix of intensities has a spectrum in each row. In each, `channel` may
    stand in for `mz` or beside it. Archives may nest 5 deep, and a line of text may have 4 MiB and
    200,000 columns. XML with a DOCTYPE is refused.
    """
    limits = limits or ReadLimits()
    reading, points = Reading([], [], []), 0
    for outcome in iter_spectra(source, name=name, options=options, limits=limits):
        if isinstance(outcome, Failure):
            reading.failures.append(outcome)
        elif isinstance(outcome, Skip):
            reading.skipped.append(outcome)
        elif (points := points + len(outcome)) <= limits.held_points:
            reading.spectra.append(outcome)
        else:
            raise LimitError(
                f"the spectra hold more than {limits.held_points:,} points (the limit "
                "`held_points`); split the file, or read one at a time with `iter_spectra`"
            )
    return reading


def read_spectrum(
    source: Source,
    *,
    name: str = "",
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
) -> Spectrum:
    """Read a source that holds exactly one spectrum."""
    outcomes = iter_spectra(source, name=name, options=options, limits=limits)
    spectra = (outcome for outcome in outcomes if not isinstance(outcome, Skip))
    first, second = next(spectra), next(spectra, None)
    if second is not None or not isinstance(first, Spectrum):
        raise InputError("the file holds more than one spectrum; read it with `read_spectra`")
    return first


def iter_spectra(
    source: Source,
    *,
    name: str = "",
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
) -> Iterator[Outcome]:
    """Like `read_spectra`, but gives each spectrum, failure and skip in turn and keeps none.

    It may raise late: `LimitError` when the upload passes a limit, and `InputError` at the end if
    there was no spectrum.
    """
    if isinstance(source, str | os.PathLike) and is_flex_file(Path(source).name):
        source = Path(source).parent if Path(source).is_file() else source
    upload = _Upload(options or ReadOptions(), limits or ReadLimits())
    yield from upload.read(source, name)
    if not upload.spectra:
        raise upload.refusal()


class _Upload:
    """The reading of one upload, with its running totals and its first refusals."""

    def __init__(self, options: ReadOptions, limits: ReadLimits) -> None:
        self.options, self.limits, self.budget = options, limits, Budget(limits)
        self.spectra = 0
        self._refusals: list[tuple[str, type[InputError]]] = []

    def read(self, source: Source, name: str) -> Iterator[Outcome]:
        folders = FlexFolders(self.limits)
        for entry in walk(source, name, self.limits):
            if not isinstance(entry, Member):
                kind = NotSpectrumError if isinstance(entry, Skip) else InputError
                yield self._refuse(entry.name, kind(entry.reason))
                continue
            for folder in folders.finished_before(entry.path):
                yield from self._flex(folder)
            yield from self._file(entry.path, entry.path, self._parts(entry, folders))
        for folder in folders.remaining():
            yield from self._flex(folder)
        for path, content in folders.deferred():
            yield from self._file(path, path, self._peak_list(path, content))

    def refusal(self) -> InputError:
        """Why there is no spectrum: the faults first, then images, then whatever else it held."""
        if not self._refusals:
            return InputError("the upload holds no spectrum")
        faults = [r for r in self._refusals if not issubclass(r[1], NotSpectrumError)]
        images = [r for r in self._refusals if issubclass(r[1], ImageError)]
        causes = images[:1] or faults or self._refusals
        told = [message for message, _ in causes[:_CAUSES_NAMED]]
        kind = LimitError if issubclass(causes[0][1], LimitError) else InputError
        if len(causes) == 1:
            return kind(told[0])
        return kind(f"no spectrum could be read, for {len(causes):,} reasons. " + ". ".join(told))

    def _parts(self, member: Member, folders: FlexFolders) -> Iterator[Part]:
        if is_flex_file(member.path):
            folders.add(member)
        elif is_peak_list(member):
            folders.defer(member)
        elif member.packed and "/pdata/" in f"/{member.path}":
            raise NotSpectrumError(_PROCESSED)
        else:
            yield from read_member(member, self.options)

    def _peak_list(self, path: str, content: bytes) -> Iterator[Part]:
        if not content:
            raise NotSpectrumError(_PROCESSED)
        member = Member.of_file(path, io.BytesIO(content), self.budget, packed=True)
        yield from read_member(member, self.options)

    def _flex(self, folder: FlexFolder) -> Iterator[Outcome]:
        def parts() -> Iterator[Part]:
            if "fid" not in folder.files or folder.settings is None:
                missing = "acqu" if "fid" in folder.files else "fid"
                raise InputError(
                    f"the Bruker spectrum lacks its `{missing}`; send the whole folder, with `fid` "
                    "and `acqu`, as a zip or tar"
                )
            yield read_flex(folder.files["fid"], folder.settings, self.options, self.limits)

        return self._file(folder.path or "fid", folder.path_of("fid"), parts())

    def _file(self, name: str, path: str, parts: Iterable[Part]) -> Iterator[Outcome]:
        try:
            for part in parts:
                self.budget.spend("spectra")
                yield self._spectrum("#".join(filter(None, (name, part.label))), path, part)
        except UploadLimitError:
            raise
        except InputError as error:
            yield self._refuse(name, error)

    def _spectrum(self, name: str, path: str, part: Part) -> Outcome:
        if isinstance(part, Fault):
            return self._refuse(name, part.error)
        stated, law = self.options.centroided, self.options.calibration
        given = {"calibration": "given"} if law else {}
        try:
            spectrum = make_spectrum(
                np.negative(part.intensity, dtype=float) if self.options.invert else part.intensity,
                mz=part.mz,
                channel=part.channel,
                centroided=part.centroided if stated is None else stated,
                calibration=law,
                name=name,
                metadata=path_metadata(path) | part.metadata | given,
                warnings=part.warnings,
                limits=self.limits,
                stated=part.stated,
            )
        except InputError as error:
            return self._refuse(name, error)
        self.budget.spend("total_points", len(spectrum))
        self.spectra += 1
        return spectrum

    def _refuse(self, name: str, error: InputError) -> Failure | Skip:
        name, reason = printable(name), printable(str(error))
        if not self.spectra:
            self._refusals.append((f"{name}: {reason}" if name else reason, type(error)))
        skipped = isinstance(error, NotSpectrumError)
        return Skip(name=name, reason=reason) if skipped else Failure(name=name, reason=reason)
