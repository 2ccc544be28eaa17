"""Bruker flex: a `fid` of 32-bit intensities, with its settings in `acqu` or `acqus` beside it."""

import math
import re
from typing import Any

import numpy as np

from tofpeak.formats import metadata
from tofpeak.formats.decoding import decode_text
from tofpeak.formats.draft import Draft
from tofpeak.formats.errors import quoted
from tofpeak.formats.grid.flight_time import signed_mz
from tofpeak.formats.limits import check_points
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw, ReadLimits, ReadOptions

_CUBIC_MARK = "V1.0CTOF2CalibrationConstants"
_NANOSECONDS = {"ns": 1, "us": 1e3, "s": 1e9}
_LARGEST_CORRECTION = 1e-3  # HPC moves masses by tens of ppm; more means it was misread


class Acquisition:
    """The `##$KEY= value` fields of an `acqu` file. A value may run over several lines."""

    def __init__(self, content: bytes) -> None:
        records = re.split(r"(?:^|[\r\n])[ \t]*##", decode_text(content))[1:]
        self._fields = {}
        for key, _, value in (record.partition("=") for record in records):
            value = re.sub(r"[\r\n]\$\$[^\r\n]*", "", value).strip()
            self._fields[key.strip().lstrip("$")] = (
                value.removeprefix("<").removesuffix(">").strip()
            )

    def text(self, key: str) -> str:
        return self._fields.get(key, "")

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self._fields:
            if default is None:
                raise InputError(f"acqu has no {key}, so it is not of a flex mass spectrometer")
            return default
        return _number(self._fields[key], key)

    def numbers_after(self, key: str, mark: str) -> list[float]:
        words = self.text(key).partition(mark)[2].split()
        count = next((n for n, word in enumerate(words) if word[0].isalpha()), len(words))
        return [_number(word, key) for word in words[:count]]


def _number(text: str, key: str) -> float:
    if (value := metadata.number(text)) is None:
        raise InputError(f"{key} in acqu is {quoted(text)}, which is not a number")
    return value


def read_flex(fid: bytes, acqu: bytes, options: ReadOptions, limits: ReadLimits) -> Draft:
    settings = Acquisition(acqu)
    intensity = _intensity(fid, settings, limits)
    channel = np.arange(len(intensity), dtype=np.float64)
    delay, dwell = settings.number("DELAY"), settings.number("DW")
    if not 0 < dwell < 1e9 or abs(delay) > 1e12:
        raise InputError(f"DELAY and DW in acqu are {delay:g} and {dwell:g}, which is no clock")
    facts = _describe(settings) | {"delay_ns": delay, "channel_ns": dwell}
    warnings: list[str]
    mz, warnings = None, []
    if options.calibration is None and options.axis_unit in (None, "mz"):
        mz, constants, warnings = _calibrate(delay + dwell * channel, settings)
        facts |= constants
    elif options.axis_unit in _NANOSECONDS:
        channel = (delay + dwell * channel) / _NANOSECONDS[options.axis_unit]
    return Draft(
        intensity=intensity,
        mz=mz,
        channel=channel,
        centroided=False,
        metadata=facts,
        warnings=tuple(warnings),
    )


def _intensity(fid: bytes, settings: Acquisition, limits: ReadLimits) -> Floats:
    points, order = int(settings.number("TD")), settings.number("BYTORDA", 0)
    check_points(points, limits)
    if order not in (0, 1):
        raise InputError(f"BYTORDA in acqu is {order:g}, but a byte order is 0 or 1")
    if points < 0 or len(fid) < 4 * points or fid[4 * points :].strip(b"\x00"):  # zeros may pad it
        raise InputError(
            f"fid holds {len(fid):,} bytes, but acqu declares {points:,} points of 4 bytes; the "
            "file is cut short or belongs to another acquisition"
        )
    return np.frombuffer(fid, ">i4" if order else "<i4", points).astype(np.float64)


def _calibrate(
    time: Floats, settings: Acquisition
) -> tuple[Floats | None, dict[str, Any], list[str]]:
    if settings.number("SPType", 0) != 0 or settings.number("TLift", 0) != 0:
        raise InputError(
            "this is a fragment spectrum (LIFT or PSD), whose masses the flight-time law would get "
            "grossly wrong; export it as mzML, or set `axis_unit` to `channel`"
        )
    ml2, ml1, ml3, cubic, offset = _constants(settings)
    if ml1 <= 0:
        return None, {}, ["acqu holds no calibration (ML1 is not positive), so there is no m/z."]
    if not 1e-6 < ml1 < 1e18:
        raise InputError(f"ML1 in acqu is {ml1:g}, which is no calibration")
    law = FlightTimeLaw(time_zero=ml2, scale=math.sqrt(1e12 / ml1), quadratic=ml3)
    mz = signed_mz(time, law, cubic)
    facts: dict[str, Any] = {"calibration": "quadratic", "ml1": ml1, "ml2": ml2, "ml3": ml3}
    warnings = []
    if cubic or offset:
        mz = np.where(mz < 0, mz, mz - offset)
        facts |= {"calibration": "cubic", "ml_cubic": cubic, "ml_offset": offset}
        warnings.append(
            "Bruker does not publish its cubic calibration. It was applied as open readers "
            "understand it, so take the masses as approximate until a known peak confirms them."
        )
    if settings.text("HPClUse").lower() == "yes" and settings.number("HPClOrd", 0) > 0:
        corrected = _high_precision(mz, settings)
        if corrected is None:
            warnings.append(
                "The high-precision calibration (HPC) in acqu could not be applied, so the masses "
                "are approximate, typically to 100 ppm."
            )
        else:
            mz, facts["calibration"] = corrected, facts["calibration"] + "+hpc"
    return mz, facts, warnings


def _constants(settings: Acquisition) -> list[float]:
    """ML2, ML1, ML3, the cubic term and the mass offset, which is taken from r²."""
    if _CUBIC_MARK not in settings.text("NTBCal"):
        return [settings.number("ML2"), settings.number("ML1"), settings.number("ML3", 0), 0, 0]
    block = settings.numbers_after("NTBCal", _CUBIC_MARK)  # it starts with DELAY and DW
    if len(block) < 7 or block[3] <= 0:
        raise InputError(
            "acqu marks a cubic calibration but its constants cannot be read, and without them "
            "the masses would be grossly wrong; export the spectrum as mzML"
        )
    return block[2:7]


def _high_precision(mz: Floats, settings: Acquisition) -> Floats | None:
    """Subtract the HPC polynomial in m/z (Gobom et al., Anal. Chem. 74, 3915).

    At d Da outside its range the correction fades as exp(−d²). Bruker does not say so, but that
    reproduces its own export to within float32, and leaves no step in the axis.
    """
    count, *terms = settings.numbers_after("HPCStr", "V1.0VectorDouble") or [0]
    low, high = settings.number("HPClBLo", 0), settings.number("HPClBHi", 0)
    if not 0 < count == len(terms) <= 32 or not 0 < low < high:
        return None
    with np.errstate(all="ignore"):
        inside = np.clip(mz, low, high)
        shift, corrected = np.polynomial.polynomial.polyval(inside, terms), mz
        if not (np.abs(shift) <= _LARGEST_CORRECTION * inside).all():
            return None
        for _ in range(2):  # d is that of the corrected mass
            beyond = np.where(mz == inside, 0, corrected - inside)
            corrected = mz - shift * np.exp(-(beyond**2))
    return np.maximum.accumulate(corrected)


def _describe(settings: Acquisition) -> dict[str, Any]:
    comments = (settings.text(f"CMT{n}") for n in range(1, 5))
    return metadata.without_blanks(
        {
            "format": "bruker_flex",
            # `.IONIZATION MODE` reads LD+ whatever the polarity.
            "polarity": {"0": "negative", "1": "positive"}.get(settings.text("POLARI")),
            "acquired_at": metadata.timestamp(settings.text("AQ_DATE")),
            "spot": settings.text("SPOTNO") or settings.text("PATCHNO"),
            "shots": metadata.whole_number(settings.text("NoSHOTS")),
            "instrument": settings.text("INSTRUM"),
            "instrument_serial": settings.text("InstrID"),
            "analyser_mode": {"0": "linear", "1": "reflector"}.get(settings.text("AQOP_m")),
            "method": settings.text("ACQMETH").rpartition("\\")[2],
            "target": settings.text("TgIDS"),
            "comment": "; ".join(comment for comment in comments if comment),
        }
    )
