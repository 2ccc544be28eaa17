"""Routes of studies: labels, tables, and what is learnt from them."""

from tofpeak_api.routers.studies import (
    comparisons,
    explorations,
    models,
    predictions,
    sample_sheets,
    tables,
)

ROUTERS = (
    sample_sheets.router,
    tables.router,
    explorations.router,
    comparisons.router,
    models.router,
    predictions.router,
)
