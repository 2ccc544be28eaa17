"""Examples of the main replies, for the OpenAPI document."""

from typing import Any

_SPECTRUM_ID = "spectrum_0649a9a1b2c3d41f2e3d4c5b"
_PEAK_LIST_ID = "peak_list_0649a9a1b2c3e56a7b8c9d0e"
_JOB_ID = "job_0649a9a1b1f0a2c4d5e6f708"
_UPLOAD_ID = "upload_0649a9a1b1e9c07d6c5b4a39"
_METADATA = {"sample_id": "S-0042", "instrument": "tof-1"}
_START, _END = "2026-01-31T08:00:00.012Z", "2026-01-31T08:00:00.104Z"

_PEAK = {
    "mz": 55.05437,
    "mz_sigma": 0.00021,
    "mz_calibration_sigma": None,
    "channel": 48211.62,
    "channel_sigma": 0.09,
    "area": 1520.0,
    "area_sigma": 40.2,
    "height": 178.5,
    "height_sigma": 5.9,
    "fwhm": 0.0183,
    "fwhm_sigma": 0.0004,
    "fwhm_channels": 8.0,
    "fwhm_channels_sigma": 0.17,
    "snr": 37.8,
    "log_odds": 3105.0,
    "flags": ["overlap"],
}
_IDS = {"spectrum_ids": [_SPECTRUM_ID], "peak_list_ids": [_PEAK_LIST_ID]}
_JOB = {"id": _JOB_ID, "kind": "ingest", "status": "succeeded", "error": None}

BY_SCHEMA: dict[str, dict[str, Any]] = {
    "Peak": _PEAK,
    "FoundPeak": {
        **_PEAK,
        "query_mz": 55.0542,
        "error_ppm": 3.1,
        "spectrum_id": _SPECTRUM_ID,
        "spectrum_name": "wood.tsv",
        "peak_list_id": _PEAK_LIST_ID,
    },
    "Job": {
        **_JOB,
        "waiting_for": [],
        "name": "Read wood.tsv",
        "progress": 1.0,
        "result": _IDS | {"kind": "ingest", "failures": [], "skipped": [], "predictions": []},
        "spec": {"kind": "ingest", "upload_ids": [_UPLOAD_ID], "metadata": _METADATA},
        "attempts": 1,
        "created_at": _START,
        "started_at": _START,
        "finished_at": _END,
    },
    "Message": {"type": "job.succeeded", "timestamp": _END, "data": _JOB | {"metadata": _METADATA}},
    "Problem": {
        "type": "about:blank",
        "title": "Not Found",
        "status": 404,
        "detail": f"This project has no job '{_JOB_ID}'. Check the id and the key.",
    },
}
