"""What a caller may say about a file, how large it may be, and what reading it gives."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from tofpeak.types.base import Record
from tofpeak.types.display.text import describe
from tofpeak.types.spectrum import Spectrum

MIB = 2**20


class FlightTimeLaw(Record):
    """t = time_zero + scale · √(m/z) + quadratic · m/z, with t in the unit of the file's axis."""

    time_zero: float
    """The channel or flight time of an ion without mass. IONTOF calls it K0."""
    scale: float = Field(gt=0)
    """Channels or flight time for each unit of √(m/z). IONTOF calls it SF."""
    quadratic: float = 0.0
    """Channels or flight time for each unit of m/z."""


class ReadOptions(Record):
    """How to read a file that does not say. An ordinary file needs none of these."""

    axis_column: str | int | None = None
    """The column of m/z, channels or flight times: its heading, or its number counted from 1."""
    intensity_column: str | int | None = None
    """The column of intensities: its heading, or its number counted from 1."""
    axis_unit: Literal["mz", "channel", "ns", "us", "s"] | None = None
    """What the axis holds: m/z, channel numbers, or flight times in ns, µs or seconds."""
    calibration: FlightTimeLaw | None = None
    """Turns channels or flight times into m/z, in place of any m/z in the file."""
    separator: Literal["\t", ";", ",", "|", " "] | None = None
    """The column separator of a text file. A space stands for any run of blanks."""
    decimal_mark: Literal[".", ","] | None = None
    """The decimal mark of a text file. The other of the two then marks thousands."""
    encoding: str | None = Field(default=None, max_length=40)
    """The encoding of a text file without a byte-order mark, such as `cp1251` or `shift_jis`."""
    centroided: bool | None = None
    """Whether the rows are peaks and not a profile. It overrules both the file and detection."""
    invert: bool | None = None
    """Whether to change the intensities' sign. Left out, a trace of negative pulses is inverted."""


class ReadLimits(Record):
    """The most that one upload may hold. Each default is well above real use."""

    upload_bytes: int = Field(default=4096 * MIB, gt=0)
    """Size of the upload itself."""
    expanded_bytes: int = Field(default=8192 * MIB, gt=0)
    """Size of everything in it once unpacked."""
    file_bytes: int = Field(default=256 * MIB, gt=0)
    """Unpacked size of one file that is parsed in memory: any but mzML and mzXML."""
    members: int = Field(default=100_000, gt=0)
    """Files and folders in its archives."""
    points: int = Field(default=10_000_000, gt=0)
    """Points in one spectrum, restored empty channels included."""
    spectra: int = Field(default=20_000, gt=0)
    """Spectra in the upload, unreadable ones included."""
    total_points: int = Field(default=1_000_000_000, gt=0)
    """Points in all of its spectra."""
    held_points: int = Field(default=50_000_000, gt=0)
    """Points that `read_spectra` holds in memory, at 24 bytes each. `iter_spectra` holds none."""
    metadata_bytes: int = Field(default=65_536, gt=0)
    """Size of one spectrum's metadata as JSON."""
    metadata_depth: int = Field(default=8, gt=0)
    """Levels of nesting in one spectrum's metadata."""


class Failure(Record):
    """A spectrum, or a file of spectra, that could not be read."""

    name: str
    """Its path in the upload."""
    reason: str
    """The cause and, where there is one, the remedy."""


class Skip(Record):
    """A member of an archive that is no spectrum."""

    name: str
    """Its path in the upload."""
    reason: str
    """What it was taken for."""


@dataclass(frozen=True, eq=False)
class Reading:
    """Everything that an upload held, in its own order. There is at least one spectrum."""

    spectra: list[Spectrum]
    """Those that could be read."""
    failures: list[Failure]
    """Spectra and files that could not be read."""
    skipped: list[Skip]
    """Members of an archive that are not spectra."""

    def __repr__(self) -> str:
        return describe("Reading", vars(self).items())
