"""An image of peaks as continuous imzML, zipped with its `.ibd` as it is sent."""

import hashlib
import io
import uuid
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.base import Ints
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.imaging.image import Image
from tofpeak_api.exports.common import (
    POLARITIES,
    SOFTWARE,
    VOCABULARY_NAME,
    VOCABULARY_URI,
    VOCABULARY_VERSION,
)

MAX_SPECTRA = 4096 * 4096
MAX_VALUES = 2_000_000_000  # 8 GB of .ibd

_BLOCK_VALUES = 1 << 24
_BLOCK_SPECTRA = 2000
_IMAGING_URI = "https://raw.githubusercontent.com/imzML/imzML/master/imagingMS.obo"
_UNITS_URI = "http://purl.obolibrary.org/obo/uo.obo"
_MICROMETRE, _MZ = ("UO:0000017", "micrometer"), ("MS:1000040", "m/z")
_COUNTS = ("MS:1000131", "number of detector counts")


@dataclass(frozen=True, eq=False)
class Export:
    """A spectrum for each measured pixel: the sum of the `layers`, or `by_layer` one for each."""

    id: str
    software_version: str
    image: Image
    layers: slice
    by_layer: bool

    def __post_init__(self) -> None:
        if not self.image.report.centroided:
            raise InputError(
                "Only an image of peaks is exported. Run `separate`, and ask for the image that "
                "it makes."
            )
        if self.image.mz is None:
            raise InputError(
                "imzML needs m/z, and the image has none. Calibrate its total spectrum."
            )
        spectra = sum(int(self.image.present_in(part).sum()) for part in self.parts)
        if spectra > MAX_SPECTRA or spectra * len(self.image.mz) > MAX_VALUES:
            raise LimitError(
                f"The export would hold {spectra:,} spectra of {len(self.image.mz):,} peaks, and "
                f"the limits are {MAX_SPECTRA:,} spectra and {MAX_VALUES:,} values. Ask for "
                "fewer layers, or for their sum."
            )

    @property
    def parts(self) -> list[slice]:
        each = range(self.image.report.layers)[self.layers]
        return [slice(layer, layer + 1) for layer in each] if self.by_layer else [self.layers]


class _Pipe(io.RawIOBase):
    """Holds what was written until it is taken."""

    def __init__(self) -> None:
        self._held: list[bytes] = []

    def write(self, data: Any) -> int:
        self._held.append(bytes(data))
        return len(self._held[-1])

    def take(self) -> bytes:
        held, self._held = self._held, []
        return b"".join(held)


def imzml_zip(export: Export) -> Iterator[bytes]:
    """The `.ibd` comes first, as the XML states its checksum."""
    content = f"{export.id} {export.parts}".encode() + np.asarray(export.image.mz).tobytes()
    identifier = uuid.UUID(bytes=hashlib.sha256(content).digest()[:16], version=4)
    pipe, digest = _Pipe(), hashlib.sha1(usedforsecurity=False)
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(f"{export.id}.ibd", "w", force_zip64=True) as ibd:
            for block in _binary(export, identifier):
                digest.update(block)
                ibd.write(block)
                yield pipe.take()
        with archive.open(f"{export.id}.imzML", "w", force_zip64=True) as xml:
            for text in _xml(export, identifier, digest.hexdigest()):
                xml.write(text.encode())
                yield pipe.take()
    yield pipe.take()


def _binary(export: Export, identifier: uuid.UUID) -> Iterator[bytes]:
    image = export.image
    yield identifier.bytes + np.asarray(image.mz, "<f8").tobytes()
    step = max(_BLOCK_VALUES // len(image.channel), 1)
    for part in export.parts:
        pixels = np.flatnonzero(image.present_in(part))
        for first in range(0, len(pixels), step):
            yield _spectra(image, pixels[first : first + step], part).tobytes()


def _spectra(image: Image, pixels: Ints, layers: slice) -> NDArray[np.float32]:
    """The rising `pixels` by the channels."""
    rows = np.zeros((len(pixels), len(image.channel)), "<f4")
    for block in image.blocks(slice(None)):
        pixel = image.pixel[block]
        inside = (pixel >= pixels[0]) & (pixel <= pixels[-1]) & image.in_layers(block, layers)
        hits = np.flatnonzero(inside)
        channel = np.searchsorted(image.start, block.start + hits, "right") - 1
        cell = np.searchsorted(pixels, pixel[hits]) * rows.shape[1] + channel
        np.add.at(rows.ravel(), cell, image.intensity[block][hits])
    return rows


def _xml(export: Export, identifier: uuid.UUID, sha1: str) -> Iterator[str]:
    image, number = export.image, 0
    peaks, places = (
        len(image.channel),
        [np.argwhere(image.present_in(part)) for part in export.parts],
    )
    yield _header(export, identifier, sha1, sum(map(len, places)))
    template = _spectrum_template(peaks, export.by_layer)
    for z, place in enumerate(places, 1):
        for first in range(0, len(place), _BLOCK_SPECTRA):
            rows = enumerate(place[first : first + _BLOCK_SPECTRA].tolist(), number + first)
            yield "".join(
                template.format(
                    index=n, x=x + 1, y=y + 1, z=z, offset=16 + 8 * peaks + 4 * peaks * n
                )
                for n, (y, x) in rows
            )
        number += len(place)
    yield "</spectrumList>\n</run>\n</mzML>\n"


def _term(
    accession: str, name: str, value: object = "", unit: tuple[str, str] | None = None
) -> str:
    text = f'<cvParam cvRef="{accession.partition(":")[0]}" accession="{accession}" name="{name}"'
    text += f" value={quoteattr(str(value))}"
    if unit:
        text += f' unitCvRef="{unit[0][:2]}" unitAccession="{unit[0]}" unitName="{unit[1]}"'
    return text + "/>\n"


def _header(export: Export, identifier: uuid.UUID, sha1: str, spectra: int) -> str:
    report = export.image.report
    kind = _term("MS:1000579", "MS1 spectrum") + _term("MS:1000127", "centroid spectrum")
    polarity = POLARITIES.get(str(report.metadata.get("polarity")).lower())
    external = _term("MS:1000576", "no compression") + _term("IMS:1000101", "external data", "true")
    sizes = ""
    if report.pixel_size:
        sizes += _term("IMS:1000046", "pixel size (x)", report.pixel_size[0], _MICROMETRE)
        sizes += _term("IMS:1000047", "pixel size y", report.pixel_size[1], _MICROMETRE)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1">
<cvList count="3">
<cv id="MS" fullName="{VOCABULARY_NAME}" version="{VOCABULARY_VERSION}" URI="{VOCABULARY_URI}"/>
<cv id="UO" fullName="Unit Ontology" URI="{_UNITS_URI}"/>
<cv id="IMS" fullName="Mass Spectrometry Imaging Ontology" URI="{_IMAGING_URI}"/>
</cvList>
<fileDescription><fileContent>
{kind}{_term("IMS:1000030", "continuous")}\
{_term("IMS:1000080", "universally unique identifier", f"{{{identifier}}}")}\
{_term("IMS:1000091", "ibd SHA-1", sha1.upper())}</fileContent></fileDescription>
<referenceableParamGroupList count="3">
<referenceableParamGroup id="mzArray">
{_term("MS:1000514", "m/z array", unit=_MZ)}{_term("MS:1000523", "64-bit float")}\
{external}</referenceableParamGroup>
<referenceableParamGroup id="intensityArray">
{_term("MS:1000515", "intensity array", unit=_COUNTS)}{_term("MS:1000521", "32-bit float")}\
{external}</referenceableParamGroup>
<referenceableParamGroup id="spectrum">
{kind}{_term("MS:1000511", "ms level", 1)}{_term(*polarity) if polarity else ""}\
</referenceableParamGroup>
</referenceableParamGroupList>
<softwareList count="1"><software id="tofpeak" version={quoteattr(export.software_version)}>
{_term(*SOFTWARE, "tofpeak")}</software></softwareList>
<scanSettingsList count="1"><scanSettings id="raster">
{_term("IMS:1000042", "max count of pixels x", report.width)}\
{_term("IMS:1000043", "max count of pixels y", report.height)}\
{sizes}</scanSettings></scanSettingsList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="instrument">
{_term("MS:1000031", "instrument model")}</instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="export">
<processingMethod order="0" softwareRef="tofpeak">
{_term("MS:1000530", "file format conversion")}</processingMethod>
</dataProcessing></dataProcessingList>
<run id="{export.id}" defaultInstrumentConfigurationRef="instrument">
<spectrumList count="{spectra}" defaultDataProcessingRef="export">
"""


def _spectrum_template(peaks: int, by_layer: bool) -> str:
    arrays = "".join(
        f'<binaryDataArray encodedLength="0"><referenceableParamGroupRef ref="{group}"/>\n'
        + _term("IMS:1000102", "external offset", offset)
        + _term("IMS:1000103", "external array length", peaks)
        + _term("IMS:1000104", "external encoded length", size * peaks)
        + "<binary/></binaryDataArray>\n"
        for group, offset, size in (("mzArray", 16, 8), ("intensityArray", "{offset}", 4))
    )
    return (
        '<spectrum id="spectrum={index}" index="{index}" defaultArrayLength="0">\n'
        '<referenceableParamGroupRef ref="spectrum"/>\n<scanList count="1">\n'
        + _term("MS:1000795", "no combination")
        + "<scan>\n"
        + _term("IMS:1000050", "position x", "{x}")
        + _term("IMS:1000051", "position y", "{y}")
        + _term("IMS:1000052", "position z", "{z}") * by_layer
        + f'</scan></scanList>\n<binaryDataArrayList count="2">\n{arrays}'
        + "</binaryDataArrayList></spectrum>\n"
    )
