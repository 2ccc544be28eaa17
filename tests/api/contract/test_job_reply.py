import json

from tests.support.processes import ROOT
from tofpeak_api.outgoing.job_reply import Job


def test_a_result_is_tagged_with_its_job_s_kind_and_loses_nothing():
    """Release 0.1.0 stored a job of each of its kinds, with no tag."""
    replies = json.loads((ROOT / "tests/releases/0.1.0/replies.json").read_text())
    stored = [job for job in replies["/v1/jobs"]["items"] if job["result"]]
    shapes = {}
    for old in stored:
        job = Job.model_validate(old | {"name": "any", "waiting_for": None})
        new = job.model_dump(mode="json")["result"]
        assert new["kind"] == old["kind"]
        assert set(new) > set(old["result"])
        shapes[job.kind] = type(job.result)
    assert len(set(shapes.values())) == len(shapes) > 10


def test_the_schema_tells_the_results_of_all_kinds_apart():
    schema = Job.model_json_schema()
    mapping = schema["properties"]["result"]["anyOf"][0]["discriminator"]["mapping"]
    assert set(mapping) == set(schema["properties"]["spec"]["discriminator"]["mapping"])
    for kind, reference in mapping.items():
        result = schema["$defs"][reference.rpartition("/")[2]]
        assert result["properties"]["kind"]["const"] == kind
        assert "kind" in result["required"]
