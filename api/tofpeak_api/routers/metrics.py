"""Prometheus metrics. They come from the database, so every API gives the same."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import get_args

from fastapi import APIRouter, Request, Response
from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

from tofpeak_store.database import Database
from tofpeak_store.job_state.job_statistics import TIME_LIMITS, Total, ended_totals, queue_states
from tofpeak_store.job_state.jobs import Cause
from tofpeak_store.specs import SPECS

router = APIRouter()

# Every series starts at 0: Prometheus would not see the step from none to 1 as an increase.
_KINDS = [spec.model_fields["kind"].default for spec in SPECS]
_ENDINGS = ("succeeded", "failed", "cancelled")


@router.get("/metrics", include_in_schema=False)
def read_metrics(request: Request) -> Response:
    text = generate_latest(_Jobs(request.app.state.store.database))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@dataclass
class _Jobs(Collector):
    database: Database

    def collect(self) -> Iterator[Metric]:
        yield from _queues(self.database)
        totals = ended_totals(self.database)
        yield from (_endings(totals), _failures(totals), _times(totals))


def _queues(database: Database) -> Iterator[Metric]:
    states = queue_states(database)
    for name, field, meaning in (
        ("queue_depth", "queued", "Jobs that wait."),
        ("queue_age_seconds", "age_seconds", "The age of the oldest job that waits."),
        ("jobs_running", "running", "Jobs that a worker has."),
    ):
        family = GaugeMetricFamily(f"tofpeak_{name}", meaning, labels=["queue"])
        for queue, state in states.items():
            family.add_metric([queue], getattr(state, field))
        yield family


def _endings(totals: Sequence[Total]) -> Metric:
    counts = Counter({(kind, status): 0 for kind in _KINDS for status in _ENDINGS})
    for total in totals:
        counts[total.kind, total.status] += total.jobs
    family = CounterMetricFamily("tofpeak_jobs", "Jobs that have ended.", labels=["kind", "status"])
    for labels, count in counts.items():
        family.add_metric(labels, count)
    return family


def _failures(totals: Sequence[Total]) -> Metric:
    counts = Counter(dict.fromkeys(get_args(Cause), 0))
    for total in totals:
        if total.cause:
            counts[total.cause] += total.jobs
    family = CounterMetricFamily("tofpeak_job_failures", "Jobs that have failed.", labels=["cause"])
    for cause, count in counts.items():
        family.add_metric([cause], count)
    return family


def _times(totals: Sequence[Total]) -> Metric:
    meaning = "From the start of its last attempt to a job's success."
    family = HistogramMetricFamily("tofpeak_job_seconds", meaning, labels=["kind"])
    limits = [*map(str, TIME_LIMITS), "+Inf"]
    for kind in _KINDS:
        own = [total for total in totals if (total.kind, total.status) == (kind, "succeeded")]
        counts = [sum(t.jobs for t in own if t.time_class == i) for i in range(len(limits))]
        buckets = list(zip(limits, accumulate(counts), strict=True))
        family.add_metric([kind], buckets, round(sum(total.seconds for total in own), 3))
    return family
