"""A project of 10 million peaks: 100,000 spectra of 100 peaks, and what is made from them.

One of everything is made by real jobs, and its rows are copied in SQL. Each spectrum has an upload,
a job, a calibration and a prediction. Every 96 have a table, an image and one of each result of
those. Half of the peaks recur in every copy, and the others fall anywhere. Five have a formula. The
index of the peaks is built afterwards, which is quicker.
"""

import json

import psycopg

from benchmarks.load.caller import Caller, csv_spectrum
from benchmarks.load.stack import Stack
from tests.support.samples.images import cube_file
from tests.support.samples.uploads import MASSES, csv_file, zip_file
from tofpeak.types.assignment import Assignment, PeakIon
from tofpeak.types.peak_list import MEASURES
from tofpeak_store.ids import time_of

GROUPS = {"plate": 384, "batch": 2500, "week": 6000, "month": 10_000}  # spectra in each
STUDY = 96
FORMULAS = [f"C{n}H{2 * n + 1}+" for n in range(2, 7)]

_PEAKS = 100
_TICK_BITS = 27  # copies lie 2**27 microseconds apart, so that 100,000 span five months
_NUMBER = "n + 1000"  # of a copied peak list, after those of the originals
_NAME = "format('month-%s/week-%s/plate-%s/run-%s.csv', n / 10000, n / 6000, n / 384, n)"
_METADATA = "jsonb_build_object('sample_id', 'S' || n, {}, {})".format(
    "'instrument', 'I' || mod(n, 3), 'spot', mod(n, 384)",
    ", ".join(f"'{key}', n / {size}" for key, size in GROUPS.items()),
)
_ENDS_A_STUDY = f"mod(n, {STUDY}) = 0"
# What each kind of result is about, and which of the copies have one.
_RESULTS = {
    **dict.fromkeys(("peak_list", "calibration", "prediction"), ("spectrum", "true")),
    **dict.fromkeys(("table", "exploration", "comparison", "model"), ("table", _ENDS_A_STUDY)),
    **dict.fromkeys(("image", "factorization", "segmentation"), ("image", _ENDS_A_STUDY)),
}


def id_of(kind: str, n: int) -> str:
    return f"{kind}_06{n << _TICK_BITS:012x}{0:010x}"


def time_of_copy(n: int) -> str:
    """When it was acquired and stored."""
    return f"{time_of(id_of('spectrum', n)):%Y-%m-%dT%H:%M:%S.%f}Z"


def fill(stack: Stack, count: int) -> list[float]:
    """Return the m/z that every spectrum has."""
    with stack.worker():
        peaks = stack.caller().peaks_of(csv_spectrum(0, 60_000, 2 * _PEAKS))
        _make_one_of_everything(stack.caller())
    with psycopg.connect(stack.database_url, autocommit=True) as connection:
        run = connection.execute
        run(f"""CREATE TEMP TABLE original AS
            SELECT * FROM peaks WHERE peak_list_number = 1 AND position < {_PEAKS}""")
        run(f"""CREATE TEMP TABLE copies AS SELECT n, {_stamp("n")} AS stamp
            FROM generate_series(1, {count}) n""")
        named = "tablename = 'peaks' AND indexname LIKE 'ix%'"
        indexes = run(f"SELECT indexname, indexdef FROM pg_indexes WHERE {named}").fetchall()
        drops = [f"DROP INDEX {name}" for name, _ in indexes]
        builds = ["SET maintenance_work_mem = '1GB'", *(text for _, text in indexes)]
        for statement in ("SELECT setseed(0)", *drops, *_rows(), *_links(), *builds):
            run(statement)
        run("VACUUM ANALYZE")
        run("CHECKPOINT")
        print(f"{run('SELECT count(*) FROM peaks').fetchone()[0]:,} peaks")
    return [peak["mz"] for peak in peaks[:_PEAKS:2]]


def _make_one_of_everything(caller: Caller) -> None:
    def run(**spec: object) -> dict[str, str]:
        return caller.run("jobs", json.dumps(spec).encode())

    files = {f"{n}.csv": csv_file(n) for n in range(STUDY)}
    ids = caller.run("spectra", zip_file(files))["spectrum_ids"]
    sides = "".join(f"{id_},{n % 2}\n" for n, id_ in enumerate(ids))
    caller.run("sample-sheets", f"id,side\n{sides}".encode())
    run(kind="calibrate", spectrum_id=ids[0], references=MASSES)
    table_id = run(kind="align", spectrum_ids=ids)["table_id"]
    run(kind="explore", table_id=table_id)
    run(kind="compare", table_id=table_id, label="side")
    model_id = run(kind="train", table_id=table_id, label="side", permutations=19)["model_id"]
    run(kind="predict", model_id=model_id, spectrum_ids=ids[:1])
    image_id = caller.run("images", cube_file())["image_id"]
    run(kind="factorize", image_id=image_id, components=2)
    run(kind="segment", image_id=image_id)


def _stamp(n: str) -> str:
    return f"'06' || lpad(to_hex(({n})::bigint << {_TICK_BITS}), 12, '0') || repeat('0', 10)"


def _id(kind: str) -> str:
    return f"'{kind}_' || stamp"


def _copies(table: str, kind: str, where: str = "true", **changes: str) -> str:
    """SQL that inserts the first row of a kind again for each `n`, with some columns changed."""
    changes = {"id": _id(kind), "name": _NAME, "search_text": _NAME} | changes
    pairs = ", ".join(f"'{column}', {value}" for column, value in changes.items())
    first = f"SELECT min(id) FROM {table} WHERE id LIKE '{kind}%'"
    return (
        f"INSERT INTO {table} SELECT copy.* FROM {table} original, copies, "
        f"jsonb_populate_record(original, jsonb_build_object({pairs})) copy "
        f"WHERE original.id = ({first}) AND {where}"
    )


def _rows() -> list[str]:
    job_id, spectrum_id = _id("job"), _id("spectrum")
    owners = {"upload_id": _id("upload"), "job_id": job_id, "peak_list_id": _id("peak_list")}
    varied = {
        "peak_list_number": _NUMBER,
        "acquired_at": f"'{time_of_copy(0)}'::timestamptz + n * interval '{2**_TICK_BITS} us'",
        "resolution": "1000 + 1000 * random()",
        "explained_signal": "random()",
    }
    others = ", ".join(name for name in MEASURES if name != "mz")
    return [
        _copies("jobs", "job"),
        _copies("uploads", "upload", job_id=job_id),
        _copies("spectra", "spectrum", metadata=_METADATA, **owners, **varied),
        *(
            _copies("results", kind, where, job_id=job_id, subject_id=_id(subject))
            for kind, (subject, where) in _RESULTS.items()
        ),
        _copies("peak_lists", "peak_list", number=_NUMBER, spectrum_id=spectrum_id),
        f"""INSERT INTO peaks (peak_list_number, position, project_id, flags, sigma_class, mz,
            {others})
        SELECT {_NUMBER}, position, project_id, flags, sigma_class, CASE WHEN mod(position, 2) = 0
            THEN mz + (random() - 0.5) * 4 * mz_sigma ELSE 10 + 390 * random() END, {others}
        FROM (SELECT n FROM copies ORDER BY n) copies, LATERAL
            (SELECT * FROM original WHERE n > 0 OFFSET 0) original""",
        *(statement for pair in enumerate(FORMULAS) for statement in _assigned(*pair)),
    ]


def _assigned(position: int, formula: str) -> list[str]:
    best = Assignment(formula=formula, mz=29.039 + 14.016 * position, probability=0.9)
    ion = PeakIon(charge=1, assignments=[best])
    peak = f"{_NUMBER}, {position}"
    return [
        f"INSERT INTO peak_ions SELECT {peak}, '{ion.model_dump_json()}' FROM copies",
        f"INSERT INTO peak_formulas SELECT {peak}, '{formula}', 1, 0.9 FROM copies",
    ]


def _links() -> list[str]:
    labelled = {
        "spectrum_labels": (_id("spectrum"), "true"),
        "job_labels": (_id("job"), "true"),
        "peak_list_labels": (_NUMBER, "true"),
        "image_labels": (_id("image"), _ENDS_A_STUDY),
    }
    table_id = "'table_' || " + _stamp(f"(n + {STUDY - 1}) / {STUDY} * {STUDY}")
    has_table = f"{table_id} IN (SELECT id FROM results WHERE kind = 'table')"
    inputs = [(subject, _id(kind), where) for kind, (subject, where) in _RESULTS.items()]
    inputs += [(kind, table_id, has_table) for kind in ("spectrum", "peak_list")]
    return [
        f"""INSERT INTO {table} SELECT 1, key || '=' || value, {owner}
        FROM copies, jsonb_each_text({_METADATA}) WHERE {where}"""
        for table, (owner, where) in labelled.items()
    ] + [
        f"INSERT INTO result_inputs SELECT {_id(kind)}, {result_id} FROM copies WHERE {where}"
        for kind, result_id, where in inputs
    ]
