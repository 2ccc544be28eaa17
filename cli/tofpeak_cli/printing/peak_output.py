"""Peak lists as tables, JSON or CSV, printed one by one so that thousands need no memory."""

import csv
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from tofpeak.types.errors import InputError
from tofpeak_cli.printing.peak_table import print_findings, print_peaks

Format: TypeAlias = Literal["table", "json", "csv"]
Document: TypeAlias = Mapping[str, Any]

_BEST = {
    "formula": "formula",
    "formula_mz": "mz",
    "probability": "probability",
    "candidate": "name",
}


def choose_format(as_json: bool, as_csv: bool) -> Format:
    if as_json and as_csv:
        raise InputError("Choose one of --json and --csv.")
    return "json" if as_json else "csv" if as_csv else "table"


def print_peak_lists(peak_lists: Iterable[Document], form: Format) -> None:
    """Each has a `name`, its peaks as `items`, and `warnings`."""
    peak_lists = _with_warnings_shown(peak_lists)
    if form == "json":
        _print_json(peak_lists)
    elif form == "csv":
        _print_csv({"spectrum": d["name"], **peak} for d in peak_lists for peak in d["items"])
    else:
        for document in peak_lists:
            print(f"{document['name']}: {len(document['items']):,} peaks, ± one sigma")
            print_peaks(document["items"])
            print_findings((document.get("assignment") or {}).get("candidates", []))
            print(flush=True)


def print_search(peaks: Sequence[Document], form: Format) -> None:
    if form == "json":
        _print_json(peaks)
    elif form == "csv":
        _print_csv(peaks)
    elif peaks:
        print_peaks(peaks)
    else:
        print("No peak was found.")


def _with_warnings_shown(peak_lists: Iterable[Document]) -> Iterator[Document]:
    for document in peak_lists:
        yield document
        for warning in document["warnings"]:
            print(f"warning: {document['name']}: {warning}", file=sys.stderr)


def _print_json(documents: Iterable[Document]) -> None:
    """After an error the list stays open, so that no program takes a part for the whole."""
    lead = "["
    for document in documents:
        sys.stdout.write(lead + json.dumps(document))
        lead = ",\n"
    print("[]" if lead == "[" else "]")


def _print_csv(peaks: Iterable[Document]) -> None:
    writer, columns = csv.writer(sys.stdout, lineterminator="\n"), None
    for peak in map(_flat, peaks):
        if columns is None:
            writer.writerow(columns := list(peak))
        writer.writerow(_cell(peak.get(column)) for column in columns)
    if columns is None:
        from tofpeak_cli.client.replies import Peak  # the client takes long to import

        writer.writerow(["spectrum", *Peak.model_fields])


def _flat(peak: Document) -> Document:
    """With the columns of the service's CSV, whose code the small client install lacks."""
    if "assignments" not in peak:
        return peak
    row = dict(peak)
    best, *others = row.pop("assignments") or [{}]
    row |= {column: best.get(field) for column, field in _BEST.items()}
    listed = [f"{each['formula'] or each['name']} {each['probability']:g}" for each in others]
    return row | {"alternatives": "; ".join(listed)}


def _cell(value: Any) -> Any:
    """A spreadsheet would run a name that begins like a formula."""
    if isinstance(value, list):
        return " ".join(map(str, value))
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
