"""A peak list in the Mascot generic format, which has no place for uncertainties."""

from tofpeak_api.exports.common import Centroids, one_line


def as_mgf(centroids: Centroids) -> str:
    """There is no PEPMASS, because the spectrum has no precursor."""
    header = {
        "TITLE": one_line(centroids.name),
        "MSLEVEL": 1,
        "IONMODE": centroids.polarity,
        "SPECTRUM_ID": centroids.spectrum_id,
        "PEAK_LIST_ID": centroids.id,
    }
    columns = (centroids.column(name).tolist() for name in ("mz", centroids.intensity_measure))
    lines = [
        "BEGIN IONS",
        *(f"{name}={value}" for name, value in header.items() if value),
        *(f"{mz!r} {intensity!r}" for mz, intensity in zip(*columns, strict=True)),
        "END IONS\n",
    ]
    return "\n".join(lines)
