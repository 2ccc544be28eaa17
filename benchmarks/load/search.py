"""Queries on 10 million stored peaks: 100,000 spectra of 100 peaks.

One spectrum is uploaded, and its rows are copied in SQL. Half of its peaks recur in every copy, and
the others fall anywhere. The index of the peaks is built afterwards, which is quicker.
"""

import random

import psycopg

from benchmarks.load.caller import Caller, csv_spectrum, milliseconds, percentiles
from benchmarks.load.stack import Stack, running_stack
from tofpeak.types.peak_list import MEASURES

_PEAKS = 100
_QUERIES = 100
_GROUPS = {"plate": 384, "batch": 2500, "week": 6000, "month": 10_000}  # spectra in each


def _copies(table: str, where: str = "true", **changes: str) -> str:
    """SQL that inserts the table's one row again for each `n`, with some columns changed."""
    pairs = ", ".join(f"'{column}', {value}" for column, value in changes.items())
    return (
        f"INSERT INTO {table} SELECT copy.* FROM {table} original, copies, "
        f"jsonb_populate_record(original, jsonb_build_object({pairs})) copy WHERE {where}"
    )


def _id(kind: str) -> str:
    return f"'{kind}_' || stamp"


_METADATA = "jsonb_build_object('sample_id', 'S' || n, {}, {})".format(
    "'instrument', 'I' || mod(n, 3), 'spot', mod(n, 384)",
    ", ".join(f"'{key}', n / {size}" for key, size in _GROUPS.items()),
)
_OTHERS = ", ".join(name for name in MEASURES if name != "mz")
_FILLING = [
    _copies("uploads", id=_id("upload")),
    _copies("jobs", id=_id("job")),
    _copies("results", id=_id("peak_list"), inputs=f"jsonb_build_array({_id('spectrum')})"),
    _copies(
        "spectra",
        id=_id("spectrum"),
        job_id=_id("job"),
        upload_id=_id("upload"),
        peak_list_id=_id("peak_list"),
        metadata=_METADATA,
    ),
    _copies("peak_lists", number="n + 1", id=_id("peak_list"), spectrum_id=_id("spectrum")),
    *(
        f"""INSERT INTO {kind}_labels (project_id, label, {kind}_id)
        SELECT 1, key || '=' || value, {_id(kind)} FROM copies, jsonb_each_text({_METADATA})"""
        for kind in ("spectrum", "job")
    ),
    f"""INSERT INTO peak_list_labels (project_id, label, peak_list_number)
    SELECT 1, key || '=' || value, n + 1 FROM copies, jsonb_each_text({_METADATA})""",
    f"""INSERT INTO peaks (peak_list_number, position, project_id, flags, sigma_class, mz,
        {_OTHERS})
    SELECT n + 1, position, project_id, flags, sigma_class, CASE WHEN mod(position, 2) = 0
        THEN mz + (random() - 0.5) * 4 * mz_sigma ELSE 10 + 390 * random() END, {_OTHERS}
    FROM (SELECT n FROM copies ORDER BY n) copies, LATERAL
        (SELECT * FROM original WHERE n > 0 OFFSET 0) original""",
]


def search(count: int = 100_000) -> None:
    with running_stack() as stack:
        measure(stack.caller(), fill(stack, count), count)


def fill(stack: Stack, count: int) -> list[float]:
    """Return the m/z that every spectrum has."""
    with stack.worker():
        peaks = stack.caller().peaks_of(csv_spectrum(0, 60_000, 2 * _PEAKS))
    with psycopg.connect(stack.database_url, autocommit=True) as connection:
        run = connection.execute
        run(f"CREATE TEMP TABLE original AS SELECT * FROM peaks WHERE position < {_PEAKS}")
        run(f"""CREATE TEMP TABLE copies AS SELECT n, '06' || lpad(to_hex(n), 22, '0') AS stamp
            FROM generate_series(1, {count}) n""")
        named = "tablename = 'peaks' AND indexname LIKE 'ix%'"
        indexes = run(f"SELECT indexname, indexdef FROM pg_indexes WHERE {named}").fetchall()
        drops = [f"DROP INDEX {name}" for name, _ in indexes]
        builds = ["SET maintenance_work_mem = '1GB'", *(text for _, text in indexes)]
        for statement in ("SELECT setseed(0)", *drops, *_FILLING, *builds):
            run(statement)
        run("VACUUM ANALYZE")
        run("CHECKPOINT")
        print(f"{run('SELECT count(*) FROM peaks').fetchone()[0]:,} peaks")
    return [peak["mz"] for peak in peaks[:_PEAKS:2]]


def measure(caller: Caller, common: list[float], count: int) -> None:
    """Each time the query is another, so that no one answer is timed again and again."""
    rng = random.Random(0)
    draws = [_queries(rng, common, count) for _ in range(_QUERIES)]
    for name in draws[0]:
        _time(caller, name, [draw[name] for draw in draws])
    for path in ("spectra?", "spectra?instrument=I0&", f"peaks?mz={common[0]:.4f}&da=0.01&"):
        _first_and_last_page(caller, path)


def _queries(rng: random.Random, common: list[float], count: int) -> dict[str, str]:
    n = rng.randrange(1, count)
    masses = {"m/z that all have": rng.choice(common), "any m/z": rng.uniform(10, 400)}
    queries = {"peak list": f"spectra/spectrum_06{n:022x}/peaks"}
    for which, mz in masses.items():
        queries[f"{which}, ±100 ppm"] = f"peaks?mz={mz}"
        queries[f"{which}, ±3 sigma"] = f"peaks?mz={mz}&sigmas=3"
    filters = {f"{key} of {size:,}": f"metadata.{key}={n // size}" for key, size in _GROUPS.items()}
    filters = {"one sample": f"sample_id=S{n}", **filters, "a third": f"instrument=I{n % 3}"}
    filters["one spot of every plate"] = f"metadata.spot={n % 384}"
    paths = {"spectra": "spectra?", "jobs": "jobs?"}
    paths |= {which: f"peaks?mz={mz}&" for which, mz in masses.items()}
    for what, path in paths.items():
        queries |= {f"{what}, {name}": path + text for name, text in filters.items()}
    return queries


def _time(caller: Caller, name: str, paths: list[str]) -> None:
    found: list[int] = []
    times = milliseconds(lambda path: found.append(len(caller.get(path)["items"])), paths)
    print(f"{name:50} {sum(found) / len(found):4.0f} items, {percentiles(times)}")


def _first_and_last_page(caller: Caller, path: str) -> None:
    """The last is the last that is full."""
    cursor, passed = "", 0
    for limit in (1000, 100):
        while following := caller.get(f"{path}limit={limit}{cursor}")["next"]:
            before, cursor, passed = cursor, f"&cursor={following}", passed + limit
    for name, start in (("first page", ""), (f"page after {passed - 100:,}", before)):
        _time(caller, f"{path[:-1]}, {name}", [f"{path}limit=100{start}"] * _QUERIES)
