"""The OpenAPI document's links lead each kind of thing from its making to its deletion.

Schemathesis evaluates the links and checks the replies. Its own walks are too random to reach all.
"""

import schemathesis
from schemathesis.generation.stateful.state_machine import StepOutput
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance
from schemathesis.specs.openapi.stateful.links import OpenApiLink

from tests.support.samples.everything import QUICK, fill_project
from tests.support.samples.uploads import MASSES
from tests.support.service import WAIT
from tofpeak_api.lists.collections import COLLECTIONS

CHECKS = [status_code_conformance, response_schema_conformance]


class Walk:
    def __init__(self, admin):
        self._schema = schemathesis.openapi.from_dict(admin.read("/openapi.json"))
        self._url, self._key = str(admin.base_url), admin.headers["authorization"]

    def start(self, name, **parts):
        return self._call(self._schema.find_operation_by_id(name), **parts)

    def follow(self, step, name, **parts):
        source, status = step.case.operation, step.response.status_code
        declared = dict(source.responses.find_by_status_code(status).iter_links())
        link = OpenApiLink(name, str(status), declared[name], source)
        found = link.extract(step).parameters["path_parameters"]
        path = {name: each.value.ok() for name, each in found.items()}
        return self._call(link.target, path_parameters=path, **parts)

    def to_the_end(self, step, kind, **deleting):
        """The statuses of reading, renaming, deleting and reading again."""
        read = self.follow(step, f"read_{kind}")
        renaming = "change_spectrum" if kind == "spectrum" else f"rename_{kind}"
        renamed = self.follow(read, renaming, body={"name": "new"})
        deleted = self.follow(renamed, f"delete_{kind}", **deleting)
        steps = [read, renamed, deleted, self.follow(deleted, f"read_{kind}")]
        return [each.response.status_code for each in steps]

    def _call(self, operation, **parts):
        case = operation.Case(headers={"Authorization": self._key, **WAIT}, **parts)
        response = case.call_and_validate(self._url, checks=CHECKS, proxies={"no_proxy": "*"})
        return StepOutput(response, case)


def test_links_lead_from_making_to_reading_renaming_and_deleting(admin, receiver):
    ids, walk, ends = fill_project(admin, receiver), Walk(admin), {}
    upload, spectra = [ids["upload_id"]], [ids["spectrum_id"]]
    table, image = {"table_id": ids["table_id"]}, {"image_id": ids["image_id"]}
    image_job = admin.read(f"/v1/images/{ids['image_id']}")["job_id"]
    specs = {
        "spectrum": {"kind": "ingest", "upload_ids": upload},
        "peak_list": {"kind": "pick", "spectrum_ids": spectra},
        "calibration": {"kind": "calibrate", "spectrum_id": spectra[0], "references": MASSES},
        "table": {"kind": "align", "metadata": {"study": 1}},
        "exploration": {"kind": "explore", **table, "bootstraps": 0},
        "comparison": {"kind": "compare", **table, "label": "side"},
        "model": {"kind": "train", **table, "label": "side", **QUICK},
        "image": admin.read(f"/v1/jobs/{image_job}")["spec"],
        "factorization": {"kind": "factorize", **image, "components": 2},
        "segmentation": {"kind": "segment", **image},
    }
    force = {"query": {"force": True}}
    for kind, spec in specs.items():
        started = walk.start("start_job", body=spec)
        if kind == "peak_list":
            admin.run(**spec)  # the current list cannot be deleted
        ends[kind] = walk.to_the_end(walk.follow(started, "read_job"), kind, **force)
    ends["job"] = walk.to_the_end(started, "job", **force)
    for kind in ("prediction", "upload"):
        ends[kind] = walk.to_the_end(walk.start(f"list_{kind}s"), kind, **force)
    assert ends == {each.kind: [200, 200, 200, 404] for each in COLLECTIONS}

    added = walk.start("add_webhook", body={"url": receiver.url("/links")})
    assert walk.to_the_end(added, "webhook") == [200, 200, 204, 404]
    step = walk.start("save_preset", path_parameters={"preset_name": "a"}, body={})
    for name, status in [("read_preset", 200), ("delete_preset", 204), ("read_preset", 404)]:
        assert (step := walk.follow(step, name)).response.status_code == status
    key = walk.follow(walk.start("create_key", body={}), "read_key")
    renamed = walk.follow(key, "rename_key", body={"name": "new"})
    assert walk.follow(renamed, "revoke_key").response.status_code == 204
