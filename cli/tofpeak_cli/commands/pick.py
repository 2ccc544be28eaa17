"""`tofpeak pick`: the engine on files, with no server."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.commands import arguments
from tofpeak_cli.display import progress_bar
from tofpeak_cli.printing.peak_output import choose_format, print_peak_lists

if TYPE_CHECKING:
    from tofpeak.types.assignment import AssignSettings
    from tofpeak.types.calibration import CalibrationSettings
    from tofpeak.types.peak_list import PeakList
    from tofpeak.types.pick_settings import PickSettings
    from tofpeak.types.reading import ReadOptions
    from tofpeak.types.spectrum import Spectrum

COMPILING = "Compiling the picker for this machine. That takes about two minutes, and is done once."

Paths = Annotated[
    list[Path], typer.Argument(exists=True, help="Files, archives or folders of spectra.")
]
Top = Annotated[
    int | None, typer.Option(min=1, help="Print only this many peaks, the largest by area.")
]
Calibrate = Annotated[
    str | None,
    typer.Option(
        metavar="REFERENCES",
        help="Calibrate each spectrum on a set, as sims-positive, or on ions, as CH3+,55.054.",
    ),
]
Assign = Annotated[
    bool, typer.Option("--assign", help="Group isotopes, and give light peaks their formulas.")
]
Polarity = Annotated[
    Literal["positive", "negative"] | None,
    typer.Option(help="Of the ions; implies --assign.", show_default="the file's, or its peaks'"),
]
Candidates = Annotated[
    list[str] | None,
    typer.Option(
        "--candidate",
        metavar="[NAME=]FORMULA",
        help="A compound to look for, by formula or mass; repeatable. Implies --assign.",
    ),
]


def pick(
    paths: Paths,
    method: arguments.Method = None,
    settings: arguments.Settings = None,
    options: arguments.Options = None,
    top: Top = None,
    as_json: arguments.AsJson = False,
    as_csv: arguments.AsCsv = False,
    calibrate: Calibrate = None,
    assign: Assign = False,
    polarity: Polarity = None,
    candidates: Candidates = None,
    assign_settings: arguments.AssignSettings = None,
) -> None:
    """Print the peaks of every spectrum in files, with no server. Exits with 1 if any part fails.

    The first run compiles the picker, which takes about two minutes.
    """
    form = choose_format(as_json, as_csv)
    of_ions = arguments.parse_pairs(assign_settings, "--assign-settings")
    of_ions |= {"polarity": polarity} if polarity else {}
    picker = _Picker(
        _pick_settings(arguments.parse_settings(settings, method)),
        _read_options(arguments.parse_pairs(options, "--options")),
        top,
        _calibration_settings(calibrate) if calibrate else None,
        _assign_settings(of_ions, candidates or []) if assign or of_ions or candidates else None,
    )
    print_peak_lists((found for path in paths for found in picker.pick_file(path)), form)
    raise typer.Exit(1 if picker.failed else 0)


@dataclass
class _Picker:
    """Holds one spectrum at a time, and goes on past one that is at fault."""

    settings: "PickSettings"
    options: "ReadOptions"
    top: int | None
    calibration: "CalibrationSettings | None"
    assignment: "AssignSettings | None"
    failed: bool = False
    has_compiled: bool = False

    def pick_file(self, path: Path) -> Iterator[dict[str, Any]]:
        from tofpeak.formats.reading import iter_spectra
        from tofpeak.types.reading import Failure, Skip

        notes, any_read = [], False
        try:
            for outcome in iter_spectra(path, options=self.options):
                if isinstance(outcome, Failure | Skip):
                    notes.append(outcome)
                else:
                    any_read = True
                    yield from self._pick(outcome)
        except (InputError, OSError) as error:
            self._fail(str(path), str(error).removeprefix(f"{path.name}: "))
        for note in notes if any_read else ():  # otherwise the error has named them
            if isinstance(note, Failure):
                self._fail(note.name, note.reason)
            else:
                print(f"skipped: {note.name}: {note.reason}", file=sys.stderr)

    def _pick(self, spectrum: "Spectrum") -> Iterator[dict[str, Any]]:
        import tofpeak
        from tofpeak.numerics.compiling import when_compiling
        from tofpeak_store.plain_data import plain

        try:
            with (
                progress_bar(f"Picking {spectrum.name}", measured=False),
                when_compiling(self._say_compiling),
            ):
                peaks = tofpeak.pick(spectrum, self.settings)
            peaks, notes = self._interpret(spectrum, peaks)
        except InputError as error:
            self._fail(spectrum.name, str(error))
            return
        warnings = list(dict.fromkeys([*spectrum.warnings, *peaks.report.warnings, *notes]))
        yield plain(
            {"name": spectrum.name, "metadata": spectrum.metadata}
            | peaks.report.model_dump(mode="json")
            | {"warnings": warnings, "items": _largest(peaks.rows(), self.top)}
        )

    def _interpret(self, spectrum: "Spectrum", peaks: "PeakList") -> tuple["PeakList", list[str]]:
        """The peaks calibrated and assigned, if that was asked, and the calibration's warnings."""
        warnings = []
        if self.calibration:
            from tofpeak.calibration.applying import calibrate_peaks, calibrate_spectrum
            from tofpeak.calibration.calibrating import calibrate

            law = calibrate(peaks, self.calibration)
            peaks, spectrum = calibrate_peaks(peaks, law), calibrate_spectrum(spectrum, law)
            warnings = law.warnings
        if self.assignment:
            from tofpeak.assignment.assigning import assign

            peaks = assign(peaks, self.assignment, spectrum)
        return peaks, warnings

    def _say_compiling(self) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            print(COMPILING, file=sys.stderr, flush=True)

    def _fail(self, name: str, reason: str) -> None:
        self.failed = True
        print(f"failed: {name}: {reason}", file=sys.stderr)


def _largest(peaks: list[dict[str, Any]], count: int | None) -> list[dict[str, Any]]:
    """In their own order. A list of centroids may have heights but no areas."""
    sizes = [peak["area"] or peak["height"] or 0 for peak in peaks]
    ranked = sorted(range(len(peaks)), key=sizes.__getitem__, reverse=True)
    kept = sorted(ranked[:count])
    if len(kept) < len(peaks) and "isotope_of" in peaks[0]:  # which refers to the whole list
        return [{"index": index} | peaks[index] for index in kept]
    return [peaks[index] for index in kept]


def _pick_settings(given: dict[str, Any]) -> "PickSettings":
    from tofpeak.types.pick_settings import PickSettings

    method = {"method": given.get("method", "joint")}
    defaults = _validate(PickSettings, method, "--settings", [])
    settings: PickSettings = _validate(type(defaults), given, "--settings", list(dict(defaults)))
    return settings


def _calibration_settings(text: str) -> "CalibrationSettings":
    from tofpeak.types.calibration import CalibrationSettings

    given = {"references": text.split(",") if "," in text else text}
    settings: CalibrationSettings = _validate(CalibrationSettings, given, "--calibrate", [])
    return settings


def _assign_settings(given: dict[str, Any], candidates: list[str]) -> "AssignSettings":
    from tofpeak.types.assignment import AssignSettings

    for name in ("elements", "adducts"):
        if isinstance(given.get(name), str):
            given[name] = given[name].split(",")
    for text in candidates:
        name, _, what = text.rpartition("=")
        kind = "mass" if what.replace(".", "", 1).isdigit() else "formula"
        given["candidates"] = [*given.get("candidates", ()), {"name": name or None, kind: what}]
    names = list(AssignSettings.model_fields)
    settings: AssignSettings = _validate(AssignSettings, given, "--assign-settings", names)
    return settings


def _read_options(given: dict[str, Any]) -> "ReadOptions":
    from tofpeak.types.reading import ReadOptions

    options: ReadOptions = _validate(
        ReadOptions, given, "--options", list(ReadOptions.model_fields)
    )
    return options


def _validate(kind: Any, given: dict[str, Any], flag: str, names: list[str]) -> Any:
    from pydantic import TypeAdapter, ValidationError

    if names and (unknown := [name for name in given if name not in names]):
        raise InputError(f"{flag}: there is no {unknown[0]!r}. Choose from {', '.join(names)}.")
    try:
        return TypeAdapter(kind).validate_python(given)
    except ValidationError as error:
        # A union fails once for each of its forms, and the deepest fault is of the form meant.
        fault = max(error.errors(), key=lambda fault: len(fault["loc"]))
        words = [flag, *map(str, fault["loc"][:1]), fault["msg"].removeprefix("Value error, ")]
        inner = f" ({fault['loc'][-1]})" if len(fault["loc"]) > 2 else ""
        raise InputError(f"{': '.join(words)}{inner}.") from None
