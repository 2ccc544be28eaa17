import numpy as np
import pytest

import tofpeak
from tests.engine.formats.files import text
from tofpeak.formats.reading import read_spectra, read_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.peak_list import Flag
from tofpeak.types.reading import FlightTimeLaw, ReadOptions

ROW = np.arange(600)
TIME = -2e-8 + 2e-10 * ROW
PULSES = sum(top * np.exp(-0.5 * ((ROW - at) / 4) ** 2) for top, at in [(9e-3, 250), (5e-3, 500)])
VOLTS = (PULSES + np.random.default_rng(0).normal(0, 5e-5, len(ROW))).round(7)
LECROY = (
    "LECROYWR8254,4071,Waveform\nSegments,{},SegmentSize,600\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,03-Mar-2021 09:15:00,0      \nTime,Ampl"
)
TEKTRONIX = (
    "Model,MSO44\nFirmware Version,1.3\n,\nWaveform Type,ANALOG{0}\nHorizontal Units,s\n"
    "Sample Interval,2e-10{1}\nRecord Length,600{1}\n"
    + "Vertical Offset,0{1}\n" * 14
    + ",\nTIME,{2}"
)


def trace(header, *more, time=TIME, volts=VOLTS, separator=","):
    return text(time, volts, *more, header=header, separator=separator)


def beside(settings, end=""):
    settings += [",,"] * len(ROW)
    rows = zip(settings, TIME, VOLTS, strict=False)
    return "\r\n".join(f"{left},{time:16.12f},{volts:11.7f}{end}" for left, time, volts in rows)


EXPORTS = {
    "LeCroy": trace(LECROY.format(1)),
    "LeCroy with blanks": trace(LECROY.format(1).replace(",", " "), separator=" "),
    "Tektronix": trace(TEKTRONIX.format("", "", "CH1")),
    "Tektronix TDS": beside(["Record Length,6.0e+02,", "Sample Interval,2e-10,"], ",").encode(),
    "Tektronix DPO": beside(['"Record Length",600,"Points"', '"Trigger Time",0.1,s']).encode(),
    "Keysight": trace("x-axis,1\nsecond,Volt"),
    "Keysight Infiniium": trace("Revision:,0\nPoints:,600\nXInc:,2e-10\nXUnits:,second\nData:,"),
    "Rigol": trace("X,CH1,Start,Increment,\nSequence,Volt,-2.0e-08,2.0e-10", time=ROW),
    "Rigol with times": trace("X,CH1,\nSecond,Volt,"),
    "Siglent": trace("Record Length,Analog:600\nSample Interval,CH1:2e-10\nSecond,Value"),
    "Rohde & Schwarz": trace("in s,C1 in V"),
    "PicoScope": trace("Time;Channel A\n(s);(V)\n ", separator=";").replace(b".", b","),
    "units in headings": trace("Time (s),Channel 1 (V)"),
    "no headings": trace(""),
    "negative pulses": trace("Time,Ampl", volts=-VOLTS),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_a_trace_is_read_against_its_time_in_seconds(kind):
    spectrum = read_spectrum(EXPORTS[kind])
    assert (spectrum.mz, spectrum.centroided, spectrum.metadata["axis_unit"]) == (None, False, "s")
    np.testing.assert_allclose(spectrum.channel, TIME, atol=1e-15)
    np.testing.assert_allclose(spectrum.intensity, VOLTS)
    assert bool(spectrum.warnings) == (
        kind in ("no headings", "negative pulses", "Keysight Infiniium")
    )


@pytest.mark.parametrize(
    "content",
    [
        trace(TEKTRONIX.format(",ANALOG", ",1", "CH1,CH2"), 2 * VOLTS),
        trace("x-axis,1,2\nsecond,Volt,Volt", 2 * VOLTS),
        trace("X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,-2e-8,2e-10", 2 * VOLTS, time=ROW),
        trace(LECROY.format(2)) + trace("", time=TIME + 1e-11, volts=2 * VOLTS),
    ],
    ids=["Tektronix", "Keysight", "Rigol", "segments"],
)
def test_each_input_and_each_segment_is_a_spectrum(content):
    first, second = read_spectra(content).spectra
    np.testing.assert_allclose([first.intensity, second.intensity], [VOLTS, 2 * VOLTS])
    assert first.name != second.name


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize("cell", ["Infinity", "inf", "∞", "9.9E+37", "1.#INF"])
def test_cells_over_range_become_a_clipped_peak(cell, sign):
    volts = np.where(VOLTS > 7e-3, np.inf, VOLTS) * (-1 if sign else 1)
    spectrum = read_spectrum(trace("Time,Ampl", volts=volts).replace(b"inf", cell.encode()))
    assert "5 points over range" in spectrum.warnings[0]
    peaks = tofpeak.pick(spectrum)
    np.testing.assert_allclose(peaks.channel, TIME[[250, 500]], atol=5e-11)
    assert (peaks.flags & Flag.CLIPPED).tolist() == [Flag.CLIPPED, 0]


@pytest.mark.parametrize("step", [0.4, 1.2])
def test_times_with_too_few_digits_are_neither_merged_nor_filled_in(step):
    time = (1e5 + step * ROW) * 1e-9
    content = trace("Time,Ampl", time=time.round(9))
    spectrum = read_spectrum(content)
    assert (spectrum.intensity == VOLTS).all()
    np.testing.assert_allclose(spectrum.channel, time, rtol=0, atol=2e-11)


def test_the_caller_has_the_last_word_on_the_sign():
    content = EXPORTS["negative pulses"]
    for invert, expected in ((False, -VOLTS), (True, VOLTS)):
        spectrum = read_spectrum(content, options=ReadOptions(invert=invert))
        assert (spectrum.intensity.tolist(), spectrum.warnings) == (expected.tolist(), ())


def test_a_calibration_in_seconds_leaves_out_the_time_before_the_trigger():
    options = ReadOptions(calibration=FlightTimeLaw(time_zero=1e-11, scale=1e-8))
    spectrum = read_spectrum(EXPORTS["LeCroy"], options=options)
    np.testing.assert_allclose(tofpeak.pick(spectrum).mz, [9, 64], rtol=0.005)


def test_even_steps_without_a_unit_make_mz_a_guess():
    spectrum = read_spectrum(trace("", time=5 + 1e6 * TIME))
    assert "m/z is a guess" in spectrum.warnings[0]
    assert read_spectrum(trace("", time=(5 + 1e7 * TIME) ** 2)).warnings == ()
    assert read_spectrum(trace("", time=1e6 * TIME)).mz is None


def test_a_record_may_begin_with_empty_cells():
    content = trace("x-axis,1\nsecond,Volt", volts=np.where(ROW < 2, np.nan, VOLTS))
    spectrum = read_spectrum(content.replace(b"nan", b""))
    assert (spectrum.intensity == VOLTS[2:]).all()
    assert "first 2 rows" in spectrum.warnings[0]


def test_a_missing_cell_is_not_taken_for_one_over_range():
    with pytest.raises(InputError, match="line 252: column 2"):
        read_spectrum(trace("Time,Ampl", volts=np.where(ROW == 250, np.nan, VOLTS)))
