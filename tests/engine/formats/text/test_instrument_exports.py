import numpy as np
import pytest

from tests.engine.formats.files import INTENSITY, MZ, assert_clean, text
from tofpeak.formats.reading import read_spectrum
from tofpeak.types.errors import InputError

CHANNEL = np.arange(len(MZ))
PHI_HEADER = (
    b"SOFH\r\nSecIonPolarity: -\r\nAcqFileDate: 2021 03 04\r\nSpecBinSize: 0.128\r\n"
    b"StartFlightTime: 1.5\r\nMass/Time: 0.38\r\nMassOffset: -0.2\r\nEOFH\r\n"
)


@pytest.mark.parametrize(("setting", "corrected"), [("on", True), ("off", False)])
def test_iontof_text(setting, corrected):
    header = f"# Binning: 200 channels\n# Deadtime Correction: {setting}\nChannel\tm/z\tIntensity"
    content = text(100 + 200 * CHANNEL, MZ, INTENSITY, header=header, separator="\t")
    spectrum = read_spectrum(content.replace(b"\n", b"\r\n"))
    assert_clean(spectrum)
    assert (spectrum.channel == 100 + 200 * CHANNEL).all()
    assert spectrum.metadata["format"] == "iontof_text"
    assert spectrum.metadata["dead_time_corrected"] is corrected
    assert spectrum.metadata["binning"] == 200


def test_iontof_headings_may_stand_in_a_comment():
    content = text(CHANNEL, MZ, INTENSITY, header="#Channel\tMass (u)\tIntensity", separator="\t")
    assert_clean(read_spectrum(content))


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_phi_asc_folds_at_time_zero_and_leaves_zeros_out(separator):
    mz, intensity = (0.002 * (CHANNEL - 59.8)) ** 2, INTENSITY.copy()
    intensity[60] = 1
    rows = [
        separator.join([f"{n + 1000:8d}", f"{mz[n]:14.9f}", f"{intensity[n]:8.0f}"])
        for n in np.flatnonzero(intensity)
    ]
    spectrum = read_spectrum("\r\n".join(rows).encode())
    assert (spectrum.intensity == intensity[60:]).all()
    assert (spectrum.channel == 1000 + CHANNEL[60:]).all()
    np.testing.assert_allclose(spectrum.mz, mz[60:], atol=1e-7)
    assert "before time zero" in spectrum.warnings[0]


def test_phi_peak_list():
    spectrum = read_spectrum(PHI_HEADER + b"25000.5,120\r\n90000,3400\r\n140000.75,77\r\n")
    channel = np.array([25000.5, 90000, 140000.75])
    assert spectrum.centroided
    assert (spectrum.channel == channel).all()
    np.testing.assert_allclose(spectrum.mz, ((channel * 0.128 / 1000 + 1.5) * 0.38 - 0.2) ** 2)
    assert spectrum.metadata["polarity"] == "negative"
    assert spectrum.metadata["acquired_at"] == "2021-03-04"


def test_a_phi_header_without_its_constants_gives_channels_and_a_warning():
    spectrum = read_spectrum(PHI_HEADER.replace(b"MassOffset", b"Other") + b"25000,1\n90000,3\n")
    assert spectrum.mz is None
    assert "lacks MassOffset" in spectrum.warnings[0]


def test_a_phi_header_without_its_end_is_refused():
    with pytest.raises(InputError, match="no EOFH"):
        read_spectrum(PHI_HEADER[:-8])


def test_ciphergen_style_ticks_have_no_mz():
    spectrum = read_spectrum(text(CHANNEL + 1, INTENSITY, header='"tick","intensity"'))
    assert spectrum.mz is None
    assert (spectrum.channel == CHANNEL + 1).all()


def test_header_fields_get_stable_keys_and_are_kept_as_written():
    header = "Polarity,Negative\nSpot: B7\nLaser shots = 500\nDate: 01/02/2024\n\nM/Z,Intensity"
    metadata = read_spectrum(text(header=header)).metadata
    assert (metadata["polarity"], metadata["spot"], metadata["shots"]) == ("negative", "B7", 500)
    assert "acquired_at" not in metadata  # 1 February or 2 January
    assert metadata["header"]["Date"] == "01/02/2024"
