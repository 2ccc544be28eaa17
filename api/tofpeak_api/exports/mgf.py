"""A peak list in the Mascot generic format, which has no place for uncertainties."""

import math

from tofpeak_api.exports.common import Centroids, decimal, one_line


def as_mgf(centroids: Centroids) -> str:
    """There is no PEPMASS, because the spectrum has no precursor."""
    header = {
        "TITLE": one_line(centroids.name),
        "MSLEVEL": 1,
        "IONMODE": centroids.polarity,
        "SPECTRUM_ID": centroids.spectrum_id,
        "PEAK_LIST_ID": centroids.id,
    }
    fields = "".join(f"{name}={value}\n" for name, value in header.items() if value)
    charges = (
        f" {abs(ion.charge)}{'+' if ion.charge > 0 else '-'}" if ion.charge else ""
        for ion in centroids.ions()
    )
    lines = "".join(map("{}{}\n".format, _lines(centroids), charges))
    return f"BEGIN IONS\n{fields}{lines}END IONS\n"


def as_fingerprint(centroids: Centroids) -> str:
    """Bare lines of m/z and intensity. Mascot takes a `BEGIN IONS` block for an MS/MS query.

    A fingerprint is of singly charged monoisotopic peaks, so those known not to be are left out.
    """
    return "".join(
        f"{line}\n"
        for line, ion in zip(_lines(centroids), centroids.ions(), strict=True)
        if ion.isotope_of is None and abs(ion.charge or 1) == 1
    )


def _lines(centroids: Centroids) -> list[str]:
    columns = (centroids.column(name).tolist() for name in ("mz", centroids.intensity_measure))
    return [
        decimal(mz) if math.isnan(size) else f"{decimal(mz)} {decimal(size)}"
        for mz, size in zip(*columns, strict=True)
    ]
