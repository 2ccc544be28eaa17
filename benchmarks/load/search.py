"""Queries on 10 million stored peaks: 100,000 spectra of 100 peaks.

One spectrum is uploaded, and its rows are copied in SQL. Half of its peaks recur in every copy, and
the others fall anywhere. The index of the peaks is built afterwards, which is quicker.
"""

import random
from collections.abc import Callable

import psycopg

from benchmarks.load.caller import Caller, csv_spectrum, milliseconds, percentiles
from benchmarks.load.stack import Stack, running_stack
from tofpeak.types.peak_list import MEASURES

_PEAKS = 100
_QUERIES = 100


def _copies(table: str, where: str = "true", **changes: str) -> str:
    """SQL that inserts the table's one row again for each `n`, with some columns changed."""
    pairs = ", ".join(f"'{column}', {value}" for column, value in changes.items())
    return (
        f"INSERT INTO {table} SELECT copy.* FROM {table} original, copies, "
        f"jsonb_populate_record(original, jsonb_build_object({pairs})) copy WHERE {where}"
    )


def _id(kind: str) -> str:
    return f"'{kind}_' || stamp"


_METADATA = """jsonb_build_object('sample_id', 'S' || n, 'plate', n / 384, 'batch', n / 2500,
    'week', n / 6000, 'month', n / 10000, 'instrument', 'I' || mod(n, 3))"""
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
    for name, query in _queries(common, count).items():
        found: list[int] = []
        paths = [query() for _ in range(_QUERIES)]
        times = milliseconds(lambda path: found.append(len(caller.get(path)["items"])), paths)  # noqa: B023
        print(f"{name:46} {sum(found) / len(found):4.0f} items, {percentiles(times)}")
    for path in ("spectra?", "spectra?instrument=I0&", f"peaks?mz={common[0]}&da=0.01&"):
        _first_and_last_page(caller, path)


def _queries(common: list[float], count: int) -> dict[str, Callable[[], str]]:
    """Each call gives another query, so that no one answer is timed again and again."""
    rng = random.Random(0)

    def one_of(size: int) -> int:
        return rng.randrange(1, count) // size

    def near_common() -> str:
        return f"peaks?mz={rng.choice(common)}"

    filters: dict[str, Callable[[], str]] = {
        "one sample": lambda: f"sample_id=S{one_of(1)}",
        "a plate of 384": lambda: f"metadata.plate={one_of(384)}",
        "a batch of 2,500": lambda: f"metadata.batch={one_of(2500)}",
        "a week of 6,000": lambda: f"metadata.week={one_of(6000)}",
        "a month of 10,000": lambda: f"metadata.month={one_of(10_000)}",
        "a third of all": lambda: f"instrument=I{rng.randrange(3)}",
    }
    return {
        "peak list": lambda: f"spectra/spectrum_06{one_of(1):022x}/peaks",
        "m/z that all have, ±100 ppm": near_common,
        "m/z that all have, ±3 sigma": lambda: f"{near_common()}&sigmas=3",
        "any m/z, ±100 ppm": lambda: f"peaks?mz={rng.uniform(10, 400)}",
        "any m/z, ±3 sigma": lambda: f"peaks?mz={rng.uniform(10, 400)}&sigmas=3",
        **{f"spectra of {name}": lambda f=f: f"spectra?{f()}" for name, f in filters.items()},
        **{f"jobs of {name}": lambda f=f: f"jobs?{f()}" for name, f in filters.items()},
        **{
            f"m/z that all have, in {n}": lambda f=f: f"{near_common()}&{f()}"
            for n, f in filters.items()
        },
        **{
            f"any m/z, in {n}": lambda f=f: f"peaks?mz={rng.uniform(10, 400)}&{f()}"
            for n, f in filters.items()
        },
    }


def _first_and_last_page(caller: Caller, path: str) -> None:
    """The last is the last that is full."""
    cursor, passed = "", 0
    for limit in (1000, 100):
        while following := caller.get(f"{path}limit={limit}{cursor}")["next"]:
            before, cursor, passed = cursor, f"&cursor={following}", passed + limit
    for name, start in (("first page", ""), (f"page after {passed - 100:,}", before)):
        times = milliseconds(caller.get, [f"{path}limit=100{start}"] * _QUERIES)
        print(f"{path[:-1][:30]}, {name}: {percentiles(times)}")
