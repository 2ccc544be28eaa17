"""The schema. Every change here needs a migration, and a test fails until it has one."""

from tofpeak_store.tables.base import Base, DeliveryStatus, Named, Owned, ProjectRow, Scope, Status
from tofpeak_store.tables.deletions import deleted_jobs, deletions
from tofpeak_store.tables.jobs import JobRow, job_labels, job_totals
from tofpeak_store.tables.peak_lists import (
    PeakListRow,
    peak_formulas,
    peak_ions,
    peak_list_labels,
    peaks,
)
from tofpeak_store.tables.projects import KeyRow, PresetRow, storage_marker
from tofpeak_store.tables.results import ResultRow, image_labels, result_inputs
from tofpeak_store.tables.spectra import QUALITY, SpectrumRow, UploadRow, spectrum_labels
from tofpeak_store.tables.webhooks import DeliveryRow, WebhookRow

__all__ = [
    "QUALITY",
    "Base",
    "DeliveryRow",
    "DeliveryStatus",
    "JobRow",
    "KeyRow",
    "Named",
    "Owned",
    "PeakListRow",
    "PresetRow",
    "ProjectRow",
    "ResultRow",
    "Scope",
    "SpectrumRow",
    "Status",
    "UploadRow",
    "WebhookRow",
    "deleted_jobs",
    "deletions",
    "image_labels",
    "job_labels",
    "job_totals",
    "peak_formulas",
    "peak_ions",
    "peak_list_labels",
    "peaks",
    "result_inputs",
    "spectrum_labels",
    "storage_marker",
]
