"""Which rows of a table take part in a study, with their classes and groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tofpeak.alignment.metadata import Metadata, check_one_each, some_of, text_values
from tofpeak.types.base import Floats, Ints
from tofpeak.types.errors import InputError
from tofpeak.types.studies.comparison import ClassSize
from tofpeak.types.studies.peak_table import PeakTable, RowReport
from tofpeak.types.studies.study_settings import DesignSettings


@dataclass(frozen=True, eq=False)
class Design:
    """`labels` and `groups` number the class and the group of each of the table's `rows`."""

    rows: Ints
    labels: Ints
    groups: Ints
    classes: list[ClassSize]
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        return [size.name for size in self.classes]


def read_design(
    table: PeakTable, metadata: Metadata, settings: DesignSettings, fewest_spectra: int
) -> Design:
    check_one_each("sets of metadata", metadata, len(table.value))
    labels = values_of(metadata, settings.label, "label")
    rows, warnings = _usable_rows(table.report.spectra, labels, settings.label)
    names, codes = np.unique([str(labels[row]) for row in rows], return_inverse=True)
    groups = group_numbers(
        [row.name for row in table.report.spectra], metadata, rows, settings.group
    )
    classes = [
        ClassSize(name=name, spectra=np.sum(codes == k), groups=len(set(groups[codes == k])))
        for k, name in enumerate(names.tolist())
    ]
    _check_sizes(classes, settings, fewest_spectra, warnings)
    if table.report.settings.frequency_within == settings.label:
        warnings.append(
            f"The table's peaks were chosen by their frequency within '{settings.label}', so they "
            "have seen the labels and flatter these results. Align without `frequency_within`."
        )
    return Design(np.array(rows), codes, groups, classes, warnings)


def replicate_sets(labels: Ints, groups: Ints) -> Ints:
    """Number the spectra that share both class and group, from 0."""
    return np.unique(groups * (labels.max() + 1) + labels, return_inverse=True)[1]


def means_by(values: Floats, codes: Ints, count: int) -> Floats:
    """The mean of the rows with each code, passing over NaN; NaN where there are none."""
    known = np.isfinite(values)
    sums, numbers = np.zeros((2, count, *values.shape[1:]))
    np.add.at(sums, codes, np.where(known, values, 0))
    np.add.at(numbers, codes, known.astype(float))
    means: Floats = sums / np.where(numbers > 0, numbers, np.nan)
    return means


def noise_level(value: Floats, sigma: Floats) -> Floats:
    """For each peak, the value below which a logarithm would only magnify noise."""
    size = np.nan_to_num(np.abs(value)).mean(axis=0)
    level: Floats = np.maximum(2 * np.median(np.nan_to_num(sigma), axis=0), 0.01 * size + 1e-300)
    return level


def values_of(metadata: Metadata, key: str, role: str) -> list[str | None]:
    values = text_values(metadata, key)
    if not any(values):
        keys = some_of(sorted({key for entry in metadata for key in entry}), 20) or "none"
        raise InputError(
            f"No spectrum has the metadata key '{key}', named as the {role} (keys present: "
            f"{keys}). Name another key, or attach a sample sheet."
        )
    return values


def _usable_rows(
    spectra: list[RowReport], labels: list[str | None], key: str
) -> tuple[list[int], list[str]]:
    rows, seen = [], set()
    left_out: dict[str, list[str]] = {}
    for row, (spectrum, label) in enumerate(zip(spectra, labels, strict=True)):
        original = row if spectrum.duplicate_of is None else spectrum.duplicate_of
        if not spectrum.is_measured:
            left_out.setdefault(f"having the status '{spectrum.status}'", []).append(spectrum.name)
        elif label is None:
            left_out.setdefault(f"missing the label '{key}'", []).append(spectrum.name)
        elif original in seen:
            left_out.setdefault("duplicates", []).append(spectrum.name)
        else:
            rows.append(row)
            seen.add(original)
    return rows, [f"Left out as {why}: {some_of(names)}." for why, names in left_out.items()]


def group_numbers(
    names: Sequence[str], metadata: Metadata, rows: list[int], key: str | None
) -> Ints:
    if key is None:
        return np.arange(len(rows))
    values = values_of(metadata, key, "group")
    if missing := [names[row] for row in rows if values[row] is None]:
        raise InputError(
            f"The group key '{key}' is missing from {some_of(missing)}. "
            "Give it to every labelled spectrum, or name no group."
        )
    return np.unique([str(values[row]) for row in rows], return_inverse=True)[1]


def _check_sizes(
    classes: list[ClassSize], settings: DesignSettings, fewest: int, warnings: list[str]
) -> None:
    if len(classes) < 2:
        found = f"only one class, '{classes[0].name}'" if classes else "no class"
        fault = f"The label '{settings.label}' gives {found}; at least two classes are needed."
    elif small := [
        f"'{size.name}' has {size.spectra}" for size in classes if size.spectra < fewest
    ]:
        fault = f"Too few spectra: each class needs at least {fewest}, but {some_of(small)}."
    elif lone := [f"'{size.name}'" for size in classes if size.groups < 2]:
        fault = (
            f"Too few groups: all spectra of {some_of(lone)} share one '{settings.group}', so "
            "class and group cannot be told apart. Each class needs at least two groups."
        )
    else:
        return
    raise InputError(" ".join([fault, *warnings]))
