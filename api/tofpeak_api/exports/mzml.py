"""A peak list as one centroid spectrum in mzML 1.1, with every other measure in a named array."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from lxml import etree
from lxml.builder import ElementMaker

from tofpeak.types.base import Floats
from tofpeak.types.peak_list import MEASURES
from tofpeak_api.exports import common
from tofpeak_api.exports.common import Centroids, one_line

_NAMESPACE = "http://psi.hupo.org/ms/mzml"
_XML = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})
_MS1 = ("MS:1000579", "MS1 spectrum")
_CENTROID = ("MS:1000127", "centroid spectrum")
_MZ_UNIT = {"unitCvRef": "MS", "unitAccession": "MS:1000040", "unitName": "m/z"}
_COUNTS = {
    "unitCvRef": "MS",
    "unitAccession": "MS:1000131",
    "unitName": "number of detector counts",
}
_IN_MZ = ("mz_sigma", "mz_calibration_sigma", "fwhm", "fwhm_sigma")


def as_mzml(centroids: Centroids) -> bytes:
    vocabulary = _XML.cv(
        id="MS",
        fullName=common.VOCABULARY_NAME,
        version=common.VOCABULARY_VERSION,
        URI=common.VOCABULARY_URI,
    )
    software = _XML.software(
        _term(*common.SOFTWARE, "tofpeak"), id="tofpeak", version=centroids.software_version
    )
    instrument = _XML.instrumentConfiguration(_term("MS:1000031", "instrument model"), id="source")
    picking = _XML.processingMethod(
        _term("MS:1000035", "peak picking"), order="1", softwareRef="tofpeak"
    )
    spectra = _list("spectrumList", _spectrum(centroids), defaultDataProcessingRef="picking")
    document = _XML.mzML(
        _list("cvList", vocabulary),
        _XML.fileDescription(_XML.fileContent(_term(*_MS1), _term(*_CENTROID))),
        _list("softwareList", software),
        _list("instrumentConfigurationList", instrument),
        _list("dataProcessingList", _XML.dataProcessing(picking, id="picking")),
        _XML.run(spectra, id=centroids.spectrum_id, defaultInstrumentConfigurationRef="source"),
        id=centroids.id,
        version="1.1.0",
    )
    return bytes(
        etree.tostring(document, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    )


def _spectrum(centroids: Centroids) -> Any:
    polarity = [_term(*common.POLARITIES[centroids.polarity])] if centroids.polarity else []
    notes = {
        "intensity measure": centroids.intensity_measure,
        "metadata": json.dumps(centroids.metadata),
    }
    return _XML.spectrum(
        _term(*_MS1),
        _term("MS:1000511", "ms level", "1"),
        _term(*_CENTROID),
        *polarity,
        _term("MS:1000796", "spectrum title", centroids.name),
        *(_XML.userParam(name=n, value=text, type="xsd:string") for n, text in notes.items()),
        _list("binaryDataArrayList", *_arrays(centroids)),
        index="0",
        id="scan=1",
        defaultArrayLength=str(len(centroids.peaks)),
    )


def _arrays(centroids: Centroids) -> list[Any]:
    terms = [
        ("mz", _term("MS:1000514", "m/z array", **_MZ_UNIT)),
        (centroids.intensity_measure, _term("MS:1000515", "intensity array", **_COUNTS)),
    ]
    for name in (*MEASURES, "flags"):
        if name != "mz":
            unit = _MZ_UNIT if name in _IN_MZ else {}
            terms.append((name, _term("MS:1000786", "non-standard data array", name, **unit)))
    arrays = [_array(centroids.column(name), term) for name, term in terms]
    if centroids.peaks.ions is not None:
        charges = np.array([ion.charge or 0 for ion in centroids.ions()], float)
        arrays.append(_array(charges, _term("MS:1000516", "charge array")))
    return arrays


def _array(values: Floats, term: Any) -> Any:
    encoded = base64.b64encode(zlib.compress(values.astype("<f8").tobytes())).decode()
    return _XML.binaryDataArray(
        _term("MS:1000523", "64-bit float"),
        _term("MS:1000574", "zlib compression"),
        term,
        _XML.binary(encoded),
        encodedLength=str(len(encoded)),
    )


def _list(tag: str, *items: Any, **attributes: str) -> Any:
    return _XML(tag, *items, count=str(len(items)), **attributes)


def _term(accession: str, name: str, value: str = "", **unit: str) -> Any:
    return _XML.cvParam(cvRef="MS", accession=accession, name=name, value=one_line(value), **unit)
