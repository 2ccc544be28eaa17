"""`tofpeak pick`: the engine on a file, with no server."""

import csv
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.peak_table import print_peaks

if TYPE_CHECKING:
    from tofpeak.types.peak_list import PeakList
    from tofpeak.types.spectrum import Spectrum


def pick(
    file: Annotated[Path, typer.Argument(exists=True, help="A file or archive of spectra.")],
    settings: Annotated[str | None, typer.Option(help="Pick settings, as JSON.")] = None,
    options: Annotated[str | None, typer.Option(help="Read options, as JSON.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list of spectra.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print one CSV row a peak.")] = False,
) -> None:
    """Print the peaks of every spectrum in a file. Exits with 1 if any part could not be read."""
    import tofpeak
    from tofpeak.formats.reading import read_spectra
    from tofpeak.types.pick_settings import PickSettings
    from tofpeak.types.reading import ReadOptions

    if as_json and as_csv:
        raise InputError("Choose one of --json and --csv.")
    chosen = _parse(PickSettings, settings, "--settings")
    reading = read_spectra(file, options=_parse(ReadOptions, options, "--options"))
    picked = [(spectrum, tofpeak.pick(spectrum, chosen)) for spectrum in reading.spectra]
    (_print_json if as_json else _print_csv if as_csv else _print_tables)(picked)
    for spectrum, peaks in picked:
        for warning in dict.fromkeys([*spectrum.warnings, *peaks.report.warnings]):
            print(f"warning: {spectrum.name}: {warning}", file=sys.stderr)
    for label, parts in (("skipped", reading.skipped), ("failed", reading.failures)):
        for part in parts:
            print(f"{label}: {part.name}: {part.reason}", file=sys.stderr)
    if reading.failures:
        raise typer.Exit(1)


def _parse(kind: Any, text: str | None, flag: str) -> Any:
    from pydantic import TypeAdapter, ValidationError

    try:
        return None if text is None else TypeAdapter(kind).validate_json(text)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))} {e['msg']}".strip() for e in error.errors())
        raise InputError(f"{flag}: {'; '.join(faults)}") from None


def _print_tables(picked: "list[tuple[Spectrum, PeakList]]") -> None:
    for spectrum, peaks in picked:
        print(f"{spectrum.name}: {len(peaks)} peaks in {len(spectrum):,} points, ± one sigma")
        print_peaks(peaks.rows())
        print()


def _print_json(picked: "list[tuple[Spectrum, PeakList]]") -> None:
    from tofpeak_store.plain_data import plain

    documents = [
        {"name": spectrum.name, "metadata": spectrum.metadata}
        | peaks.report.model_dump(mode="json")
        | {"items": peaks.rows()}
        for spectrum, peaks in picked
    ]
    print(json.dumps(plain(documents)))


def _print_csv(picked: "list[tuple[Spectrum, PeakList]]") -> None:
    from tofpeak.types.peak_list import MEASURES

    writer = csv.DictWriter(sys.stdout, ["spectrum", *MEASURES, "flags"], lineterminator="\n")
    writer.writeheader()
    for spectrum, peaks in picked:
        for row in peaks.rows():
            writer.writerow(row | {"spectrum": spectrum.name, "flags": " ".join(row["flags"])})
