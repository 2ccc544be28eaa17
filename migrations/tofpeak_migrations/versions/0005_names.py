"""Give everything a name, and let every list be searched and filtered."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from unicodedata import normalize
from urllib.parse import urlsplit

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_COLUMNS = {
    "uploads": ["name", "search_text"],
    "jobs": ["name", "search_text"],
    "spectra": ["name_as_read", "search_text"],
    "results": ["name", "search_text", "subject_id"],
    "webhooks": ["name"],
}
_REPLACED_INDEXES = [
    ("jobs", "project_id", "id"),
    ("spectra", "project_id", "id"),
    ("spectra", "upload_id"),
    ("results", "project_id", "kind", "id"),
    ("result_inputs", "result_id"),
]
_INDEXES = [
    ("uploads", "project_id", "id", "job_id", "search_text"),
    ("uploads", "job_id"),
    ("jobs", "project_id", "id", "search_text"),
    ("spectra", "project_id", "id", "search_text"),
    ("spectra", "job_id", "id"),
    ("spectra", "upload_id", "id"),
    ("results", "project_id", "kind", "id", "subject_id", "search_text"),
    ("results", "job_id", "id"),
    ("results", "project_id", "kind", "subject_id", "id"),
    ("result_inputs", "result_id", "input_id"),
    ("image_labels", "image_id"),
]
_BATCH = 500
_OF_ONE_SPECTRUM = ("peak_list", "calibration", "prediction")
# In the order in which they are named, since some are named after others.
_RESULTS = {
    "peak_list": "{spectrum}, {step}",
    "calibration": "Calibration on {spectrum}",
    "table": "{cohort}",
    "model": "{label} model of {table}",
    "exploration": "Exploration of {table}",
    "comparison": "{label} compared in {table}",
    "prediction": "{spectrum} by {model}",
    "image": "{own}",
    "factorization": "Components of {image}",
    "segmentation": "Segments of {image}",
}
_SUMMARIES = {
    "peak_list": ("quality",),
    "table": ("axis", "polarity", "peaks"),
    "exploration": ("explained_variance",),
    "model": ("method", "classes", "cross_validation", "permutation"),
}
_JOBS = {
    "ingest": "Read {upload}",
    "ingest_image": "Read the image {upload}",
    "annotate": "Label spectra from {upload}",
    "pick": "Pick {spectrum}",
    "calibrate": "Calibrate on {spectrum}",
    "assign": "Assign ions in {spectrum}",
    "align": "Align {spectrum}",
    "library": "Build a {label} library of {spectrum}",
    "explore": "Explore {table}",
    "compare": "Compare {label} in {table}",
    "train": "Train for {label} on {table}",
    "predict": "Classify {spectrum} by {model}",
    "region": "Sum a region of {image}",
    "sharpen": "Sharpen {image}",
    "separate": "Separate {image}",
    "factorize": "Factorize {image}",
    "segment": "Segment {image}",
}
_PLURALS = {"upload": "files", "spectrum": "spectra"}
_INPUTS = ("upload", "spectrum", "table", "model", "image")

_Rows = Sequence[sa.Row[Any]]


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        for column in columns:
            op.add_column(table, sa.Column(column, sa.Text(), nullable=False, server_default=""))
    op.add_column("uploads", sa.Column("job_id", sa.Text(), nullable=True))
    op.add_column("results", sa.Column("summary", sa.JSON(), nullable=True))
    op.create_table(
        "image_labels",
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("image_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["image_id"], ["results.id"], name=op.f("fk_image_labels_image_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("project_id", "label", "image_id", name=op.f("pk_image_labels")),
    )
    _fill()
    for table, *columns in _REPLACED_INDEXES:
        op.drop_index(op.f("_".join(["ix", table, *columns])), table)
    for table, *columns in _INDEXES:
        op.create_index(op.f("_".join(["ix", table, *columns])), table, columns)


def _fill() -> None:
    """Spectra and images had names, which programs may rely on, and keep them."""
    uploads, spectra = _table("uploads", "filename"), _table("spectra", "name", "upload_id")
    webhooks, jobs = _table("webhooks", "url"), _table("jobs", "kind", "spec")
    _update(uploads, sa.select(uploads), lambda rows: [_named(row.filename) for row in rows])
    _update(webhooks, sa.select(webhooks), lambda rows: [_of_webhook(row.url) for row in rows])
    _update(
        spectra,
        sa.select(spectra, uploads.c.filename).join(uploads, uploads.c.id == spectra.c.upload_id),
        lambda rows: [
            {"name_as_read": row.name, "search_text": _searchable(row.name, row.filename)}
            for row in rows
        ],
    )
    for kind in _RESULTS:
        _name_results(kind)
    _update(jobs, sa.select(jobs), _of_jobs)
    _link_uploads(jobs)
    _label_images()


def _table(name: str, *columns: str) -> sa.TableClause:
    types = dict.fromkeys(("spec", "inputs", "settings", "report"), sa.JSON)
    return sa.table(name, *(sa.column(each, types.get(each)) for each in ("id", *columns)))


def _batches(table: sa.TableClause, query: sa.Select[Any]) -> Iterator[_Rows]:
    last, query = "", query.order_by(table.c.id).limit(_BATCH)
    while rows := op.get_bind().execute(query.where(table.c.id > last)).all():
        yield rows
        last = rows[-1].id


def _update(
    table: sa.TableClause, query: sa.Select[Any], change: Callable[[_Rows], list[dict[str, str]]]
) -> None:
    for rows in _batches(table, query):
        changes = [each | {"id": row.id} for row, each in zip(rows, change(rows), strict=True)]
        columns = ", ".join(f"{name} = :{name}" for name in changes[0] if name != "id")
        op.get_bind().execute(sa.text(f"UPDATE {table.name} SET {columns} WHERE id = :id"), changes)


def _named(text: str) -> dict[str, str]:
    name = re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text).strip() or "unnamed"
    name = name if len(name) <= 245 else f"{name[:122]}…{name[-122:]}"
    return {"name": name, "search_text": _searchable(name, text)}


def _searchable(*names: str) -> str:
    text = ""
    for name in names:
        folded = normalize("NFKC", normalize("NFKC", name).casefold())
        text += "" if folded in text else f"\n{folded}"
    return text[1:].encode()[:2400].decode(errors="ignore")


def _of_webhook(url: str) -> dict[str, str]:
    parts = urlsplit(url)
    return {"name": _named(parts.netloc + parts.path)["name"]}


def _kind_of(id_: str) -> str:
    return id_.rpartition("_")[0]


def _words(inputs: Sequence[Sequence[str]]) -> list[dict[str, str]]:
    """For each list of ids, words for those of each kind: a name, or a number and two names."""
    grouped = [{k: [i for i in ids if _kind_of(i) == k] for k in _INPUTS} for ids in inputs]
    ends = {id_ for each in grouped for ids in each.values() for id_ in ids[:1] + ids[-1:]}
    names = {id_: id_ for id_ in ends}  # for what has been deleted
    for table in (_table(name, "name") for name in ("uploads", "spectra", "results")):
        found = op.get_bind().execute(sa.select(table).where(table.c.id.in_(ends)))
        names |= {row.id: row.name for row in found}

    def said(kind: str, ids: list[str]) -> str:
        span = " to ".join(dict.fromkeys((names[ids[0]], names[ids[-1]])))
        return f"{len(ids):,} {_PLURALS[kind]}, {span}" if len(ids) > 1 else span

    return [{kind: said(kind, ids) for kind, ids in each.items() if ids} for each in grouped]


def _with_filter(metadata: dict[str, Any] | None) -> str:
    pairs = ", ".join(f"{key}={_as_text(value)}" for key, value in (metadata or {}).items())
    return pairs and f" with {pairs}"


def _name_results(kind: str) -> None:
    results = _table("results", "kind", "job_id", "inputs", "settings", "report")
    query = sa.select(
        *results.c["id", "job_id", "inputs"],
        *(results.c.report[name].label(f"report_{name}") for name in _SUMMARIES.get(kind, ())),
        results.c.settings["label"].as_string().label("label"),
        results.c.settings["method"].as_string().label("method"),
        (results.c.report["name"].as_string() if kind == "image" else sa.null()).label("own"),
    ).where(results.c.kind == kind, results.c.id.between(f"{kind}_0", f"{kind}_g"))

    def change(rows: _Rows) -> list[dict[str, str]]:
        pairs = zip(rows, _words([row.inputs for row in rows]), strict=True)
        return [_of_result(kind, row, words) for row, words in pairs]

    _update(results, query, change)
    if kind != "image":
        scope = "subject_id" if kind in _OF_ONE_SPECTRUM else "project_id"
        op.execute(f"""
            UPDATE results
            SET name = name || ' (' || n || ')', search_text = search_text || ' (' || n || ')'
            FROM (
                SELECT id, row_number() OVER (PARTITION BY {scope}, name ORDER BY id) AS n
                FROM results WHERE kind = '{kind}'
            ) AS alike WHERE alike.id = results.id AND n > 1
        """)


def _of_result(kind: str, row: sa.Row[Any], words: dict[str, str]) -> dict[str, str]:
    about = ["spectrum"] if kind in _OF_ONE_SPECTRUM else ["table", "image"] * (kind != "image")
    subject_id = next((id_ for id_ in row.inputs if _kind_of(id_) in about), row.id)
    form = _RESULTS[kind]
    if kind in ("table", "model") and subject_id == row.id:
        form = "{label} library of {cohort}" if kind == "model" else form
        words["cohort"] = _cohort(row, words["spectrum"])
    kinds = list(map(_kind_of, row.inputs))
    calibrations = kinds.count("calibration")
    steps = ["calibrated"] * calibrations + ["assigned"] * (kinds.count("peak_list") > calibrations)
    picked = "picked" if row.method == "joint" else f"picked by {row.method}"
    name = form.format(label=row.label, own=row.own, step=" and ".join(steps) or picked, **words)
    summary = {name: getattr(row, f"report_{name}") for name in _SUMMARIES.get(kind, ())}
    if kind == "peak_list":
        summary |= {"method": row.method, "assigned": "assigned" in steps}
    stored = {"summary": json.dumps(summary)} if summary else {}
    return _named(name) | {"subject_id": subject_id} | stored


def _cohort(result: sa.Row[Any], listed: str) -> str:
    """By the filter that chose its spectra and the one file that they came in, or else `listed`."""
    jobs, connection = _table("jobs", "spec"), op.get_bind()
    spec = connection.execute(sa.select(jobs.c.spec).where(jobs.c.id == result.job_id)).scalar_one()
    files = sa.text("""
        SELECT DISTINCT uploads.id, uploads.name FROM spectra JOIN uploads ON uploads.id = upload_id
        WHERE spectra.id IN :ids LIMIT 2
    """).bindparams(sa.bindparam("ids", expanding=True))
    ids = result.inputs[: len(result.inputs) // 2]
    found = connection.execute(files, {"ids": ids}).all()
    about = (f" of {found[0].name}" if len(found) == 1 else "") + _with_filter(spec.get("metadata"))
    return f"{len(ids):,} spectra{about}" if about else listed


def _ids_in(spec: dict[str, Any], *kinds: str) -> list[str]:
    values = (spec.get(f"{kind}_ids") or [spec.get(f"{kind}_id")] for kind in kinds)
    return [id_ for ids in values for id_ in ids if id_]


def _of_jobs(rows: _Rows) -> list[dict[str, str]]:
    changes = []
    for row, words in zip(rows, _words([_ids_in(row.spec, *_INPUTS) for row in rows]), strict=True):
        of_job = f" of {row.spec['job_id']}" if row.spec.get("job_id") else ""
        words.setdefault("spectrum", f"spectra{of_job}{_with_filter(row.spec.get('metadata'))}")
        changes.append(_named(_JOBS.get(row.kind, row.kind).format_map(row.spec | words)))
    return changes


def _link_uploads(jobs: sa.TableClause) -> None:
    """An upload was sent with the first job that names it."""
    link = sa.text("UPDATE uploads SET job_id = :job_id WHERE id = :id AND job_id IS NULL")
    for rows in _batches(jobs, sa.select(jobs)):
        pairs = [{"id": x, "job_id": row.id} for row in rows for x in _ids_in(row.spec, "upload")]
        if pairs:
            op.get_bind().execute(link, pairs)


def _label_images() -> None:
    results = _table("results", "kind", "project_id", "report")
    add = sa.text("INSERT INTO image_labels VALUES (:project_id, :label, :id)")
    for rows in _batches(results, sa.select(results).where(results.c.kind == "image")):
        labels = [
            {"project_id": row.project_id, "label": label, "id": row.id}
            for row in rows
            for label in set(_labels("", row.report.get("metadata", {})))
        ]
        if labels:
            op.get_bind().execute(add, labels)


def _labels(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _labels(f"{key}.{name}" if key else name, item)
    elif isinstance(value, list):
        for item in value:
            yield from _labels(key, item)
    else:
        label = "=".join([key.replace("=", r"\="), _as_text(value)])
        yield label if len(label) <= 200 else hashlib.sha256(label.encode()).hexdigest()


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
