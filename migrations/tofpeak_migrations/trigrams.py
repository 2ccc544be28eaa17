"""Trigram indexes, by which Postgres finds part of a name without reading every name.

They need the extension pg_trgm, which a server may lack or refuse. Searches are right without
them, so they are no part of the schema's version, and each `migrate` adds those that are missing.
"""

import logging

from sqlalchemy import Connection, exc

from tofpeak_store.search.label_filters import OF_ONE_SPECTRUM

INDEXES = {
    **{f"trigrams_of_{table}": (table, "true") for table in ("uploads", "jobs", "spectra")},
    **{f"trigrams_of_{kind}s": ("results", f"kind = '{kind}'") for kind in OF_ONE_SPECTRUM},
}
_PENDING_KILOBYTES = 256  # of new entries, which every search reads whole until they are merged
_SCHEMA = "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pg_trgm'"

log = logging.getLogger(__name__)


def add_trigram_indexes(connection: Connection) -> None:
    run = connection.exec_driver_sql
    missing = [name for name in INDEXES if not run(f"SELECT to_regclass('{name}')").scalar()]
    if not missing:
        return
    try:
        with connection.begin_nested():
            run("CREATE EXTENSION IF NOT EXISTS pg_trgm")
    except exc.DBAPIError as error:
        log.warning(
            "Searches by name will read every name, since Postgres refused pg_trgm: %s. Have its "
            "administrator run CREATE EXTENSION pg_trgm, and then run `tofpeak migrate` again.",
            str(error.orig).partition("\n")[0],
        )
        return
    operators = f"{run(_SCHEMA).scalar_one()}.gin_trgm_ops"
    for name in missing:
        table, rows = INDEXES[name]
        run(f"""CREATE INDEX {name} ON {table} USING gin (search_text {operators})
            WITH (gin_pending_list_limit = {_PENDING_KILOBYTES}) WHERE {rows}""")
