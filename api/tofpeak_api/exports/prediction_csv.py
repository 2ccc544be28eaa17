"""Predictions as CSV: a row for each, and columns for each class."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from tofpeak.types.array_result import csv_lines
from tofpeak_store.records.spectra import names_of
from tofpeak_store.store import Project

Data: TypeAlias = Mapping[str, Any]

_COLUMNS = (
    *("prediction_id", "spectrum_id", "spectrum_name", "label", "probability", "unknown"),
    *("typicality", "score", "confusable_with", "present", "warnings", "model_id", "peak_list_id"),
)
_OF_VERDICT = ("sample", "sample_label", "sample_unknown", "sample_agreement")
_OF_CLASS = ("probability", "fraction", "fraction_sigma")


def predictions_csv(
    project: Project, pages: Iterable[Sequence[Data]], verdicts: Sequence[Data] = ()
) -> Iterator[str]:
    """From stored `SpectrumPrediction`s. The pages are read twice, first for their classes."""
    found = {pair for page in pages for each in page for pair in _by_class(each)}
    by_class = sorted(found, key=lambda pair: (_OF_CLASS.index(pair[0]), pair[1]))
    fixed = [*_COLUMNS, *(_OF_VERDICT if verdicts else ())]
    of_spectrum = {id_: _verdict(each) for each in verdicts for id_ in each["spectrum_ids"]}
    yield from csv_lines([[*fixed, *map(":".join, by_class)]])
    for page in pages:
        names = names_of(project, [each["spectrum_id"] for each in page])
        rows = (
            _summary(each, name) | _by_class(each) | of_spectrum.get(each["spectrum_id"], {})
            for each, name in zip(page, names, strict=True)
        )
        yield "".join(csv_lines(map(row.get, [*fixed, *by_class]) for row in rows))


def _summary(prediction: Data, spectrum_name: str | None) -> dict[Any, Any]:
    label, mixture = prediction["label"], prediction["mixture"] or {}
    scores = {match["label"]: match["score"] for match in prediction.get("matches", ())}
    return {
        **prediction,
        "prediction_id": prediction["id"],
        "spectrum_name": spectrum_name,
        "probability": prediction["probabilities"].get(label),
        "score": scores.get(label),
        "confusable_with": "; ".join(prediction.get("confusable_with", ())),
        "present": "; ".join(mixture.get("present", ())),
        "warnings": " ".join(prediction["warnings"]),
    }


def _by_class(prediction: Data) -> dict[tuple[str, str], float]:
    cells = {("probability", name): value for name, value in prediction["probabilities"].items()}
    for name, fraction in (prediction["mixture"] or {}).get("fractions", {}).items():
        cells["fraction", name] = fraction["value"]
        cells["fraction_sigma", name] = fraction["sigma"]
    return cells


def _verdict(verdict: Data) -> dict[str, Any]:
    return {column: verdict[column.removeprefix("sample_")] for column in _OF_VERDICT}
