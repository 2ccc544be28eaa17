"""A peak list in the Mascot generic format, which has no place for uncertainties."""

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
    return f"BEGIN IONS\n{fields}{as_fingerprint(centroids)}END IONS\n"


def as_fingerprint(centroids: Centroids) -> str:
    """Bare lines of m/z and intensity. Mascot takes a `BEGIN IONS` block for an MS/MS query."""
    columns = (centroids.column(name).tolist() for name in ("mz", centroids.intensity_measure))
    return "".join(f"{decimal(mz)} {decimal(size)}\n" for mz, size in zip(*columns, strict=True))
