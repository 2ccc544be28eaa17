"""Complete the document with problems, webhooks, links and examples."""

from typing import Any

from pydantic import BaseModel

from tofpeak_api import problems
from tofpeak_api.openapi import examples
from tofpeak_api.openapi.links import add_links
from tofpeak_api.openapi.portability import make_portable
from tofpeak_store.notifications.messages import Message

_SCHEMAS = "#/components/schemas/{model}"


def reference(name: str) -> dict[str, str]:
    return {"$ref": _SCHEMAS.format(model=name)}


def schemas_of(model: type[BaseModel]) -> dict[str, Any]:
    """Its schema and those of the models in it, by name."""
    schema = model.model_json_schema(ref_template=_SCHEMAS)
    return {**schema.pop("$defs", {}), model.__name__: schema}


_PROBLEM = {problems.MEDIA_TYPE: {"schema": reference("Problem")}}
PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request is at fault.", "content": _PROBLEM},
    "5XX": {"description": "The service is at fault. Heed `Retry-After`.", "content": _PROBLEM},
}

_JOB_ENDED = {
    "summary": "A job has ended",
    "description": "Sent to each registered URL, signed as Standard Webhooks describes.",
    "parameters": [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": {"type": "string"}}
        for name in ("id", "timestamp", "signature")
    ],
    "requestBody": {"content": {"application/json": {"schema": reference("Message")}}},
    "responses": {"2XX": {"description": "Any other answer has the message sent again."}},
}


def complete_document(document: dict[str, Any]) -> None:
    """Examples are added last, because FastAPI would drop their nulls."""
    schemas = document["components"]["schemas"]
    schemas.update(schemas_of(problems.Problem) | schemas_of(Message) | schemas)
    _name_bodies(document)
    make_portable(document)
    add_links(document["paths"])
    document["webhooks"] = {"job.ended": {"post": _JOB_ENDED}}
    for name, example in examples.BY_SCHEMA.items():
        schemas[name]["examples"] = [example]


def _name_bodies(document: dict[str, Any]) -> None:
    """Move the models of JSON bodies among the schemas, where generators find their names."""
    for operation in (each for path in document["paths"].values() for each in path.values()):
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        schema = body.get("schema", {})
        for model in schema.get("oneOf", [schema]):
            if name := model.get("title"):
                document["components"]["schemas"].setdefault(name, dict(model))
                model.clear()
                model.update(reference(name))
