"""`tofpeak pick`: the engine on files, with no server."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.commands import arguments
from tofpeak_cli.display import progress_bar
from tofpeak_cli.printing.peak_output import choose_format, print_peak_lists

if TYPE_CHECKING:
    from tofpeak.types.pick_settings import PickSettings
    from tofpeak.types.reading import ReadOptions
    from tofpeak.types.spectrum import Spectrum

COMPILING = "Compiling the picker for this machine. That takes about a minute, and is done once."

Paths = Annotated[
    list[Path], typer.Argument(exists=True, help="Files, archives or folders of spectra.")
]
Top = Annotated[
    int | None, typer.Option(min=1, help="Print only this many peaks, the largest by area.")
]


def pick(
    paths: Paths,
    method: arguments.Method = None,
    settings: arguments.Settings = None,
    options: arguments.Options = None,
    top: Top = None,
    as_json: arguments.AsJson = False,
    as_csv: arguments.AsCsv = False,
) -> None:
    """Print the peaks of every spectrum in files, with no server. Exits with 1 if any part fails.

    The first run compiles the picker, which takes about a minute.
    """
    form = choose_format(as_json, as_csv)
    picker = _Picker(
        _pick_settings(arguments.parse_settings(settings, method)),
        _read_options(arguments.parse_pairs(options, "--options")),
        top,
    )
    print_peak_lists((found for path in paths for found in picker.pick_file(path)), form)
    raise typer.Exit(1 if picker.failed else 0)


@dataclass
class _Picker:
    """Holds one spectrum at a time, and goes on past one that is at fault."""

    settings: "PickSettings"
    options: "ReadOptions"
    top: int | None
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
        except InputError as error:
            self._fail(spectrum.name, str(error))
            return
        warnings = list(dict.fromkeys([*spectrum.warnings, *peaks.report.warnings]))
        yield plain(
            {"name": spectrum.name, "metadata": spectrum.metadata}
            | peaks.report.model_dump(mode="json")
            | {"warnings": warnings, "items": _largest(peaks.rows(), self.top)}
        )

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
    return [peaks[index] for index in sorted(ranked[:count])]


def _pick_settings(given: dict[str, Any]) -> "PickSettings":
    from tofpeak.types.pick_settings import PickSettings

    method = {"method": given.get("method", "joint")}
    defaults = _validate(PickSettings, method, "--settings", [])
    settings: PickSettings = _validate(type(defaults), given, "--settings", list(dict(defaults)))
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
