"""Loaded by the Schemathesis process, in whose folder `calls.jsonl` then lists every call."""

import json
import os
from pathlib import Path

import schemathesis
from schemathesis.openapi.checks import UseAfterFree


@schemathesis.hook
def before_load_schema(context, document):
    """A list with random filters is empty, so no link would lead on from it."""
    if os.environ["PHASES"] == "stateful":
        for path, methods in document["paths"].items():
            if "{" not in path and (listing := methods.get("get", {})).get("parameters"):
                listing["parameters"] = [p for p in listing["parameters"] if p["name"] == "limit"]


@schemathesis.hook
def before_call(context, case, kwargs):
    """Once it had revoked its own key, every answer would be a well-formed 401."""
    if case.method == "DELETE" and case.path_parameters.get("key_id") == os.environ["OWN_KEY_ID"]:
        case.path_parameters["key_id"] = "key_none"


@schemathesis.hook
def after_call(context, case, response):
    call = {"method": case.method, "route": case.operation.path, "status": response.status_code}
    call["id"] = next(iter(case.path_parameters.values()), None)
    if case.method == "POST" and response.headers.get("content-type") == ["application/json"]:
        call["id"] = response.json().get("id")
    with Path("calls.jsonl").open("a") as file:
        print(json.dumps(call, default=str), file=file)


@schemathesis.hook
def filter_failure(context, failure, case, response):
    """A revoked key stays readable."""
    return not (isinstance(failure, UseAfterFree) and case.operation.path.startswith("/v1/keys/"))
