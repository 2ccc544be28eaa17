"""The FastAPI application."""

from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from tofpeak_api import problems
from tofpeak_api.incoming.admission import BacklogLimit, RateLimit
from tofpeak_api.incoming.waiting import JobWatcher
from tofpeak_api.openapi.document import PROBLEMS, complete_document
from tofpeak_api.routers import (
    calibrations,
    deletion,
    exports,
    feed,
    health,
    imaging,
    jobs,
    keys,
    metrics,
    page,
    peak_search,
    peaks,
    presets,
    renaming,
    spectra,
    studies,
    uploads,
    webhooks,
)
from tofpeak_store.records.results import SOFTWARE_VERSION
from tofpeak_store.store import Store

_ROUTERS = (
    spectra.router,
    deletion.router,
    peaks.router,
    peak_search.router,
    jobs.router,
    feed.router,
    calibrations.router,
    *studies.ROUTERS,
    *imaging.ROUTERS,
    uploads.router,
    presets.router,
    webhooks.router,
    keys.router,
    renaming.router,
)


def create_app(store: Store) -> FastAPI:
    app = FastAPIOffline(
        title="tofpeak",
        summary="Time-of-flight mass spectra, reduced to peaks with honest uncertainties",
        version=SOFTWARE_VERSION,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},  # which would call a host on the internet
    )
    app.state.store, app.state.watcher = store, JobWatcher(store.database)
    app.state.rate = RateLimit(store.settings.requests_per_minute)
    app.state.backlog = BacklogLimit(store.settings.max_backlog)
    app.state.probes = health.Probes()
    problems.install(app)
    for router in (exports.router_for(_ROUTERS), *_ROUTERS):
        app.include_router(router, prefix="/v1", responses=PROBLEMS)
    app.include_router(health.router)
    app.include_router(metrics.router)
    app.include_router(page.router)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    inferred = app.openapi

    @cache  # FastAPI keeps the document, which must not be completed twice
    def complete() -> dict[str, Any]:
        document = inferred()
        complete_document(document)
        return document

    app.openapi = complete  # type: ignore[method-assign]
