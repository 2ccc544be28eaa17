"""The parts of the OpenAPI document that FastAPI cannot infer: streamed bodies and problems."""

from typing import Any

from pydantic import BaseModel

from tofpeak_api import problems
from tofpeak_store.specs import SPECS

_FILE = {"type": "string", "format": "binary"}
_NUMBERS = {"type": "array", "items": {"type": "number"}}
_JSON_TEXT = {"type": "string", "default": "", "description": "JSON, as in the query."}


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


def _body(content: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": content}}


def _object(required: str, **properties: Any) -> dict[str, Any]:
    return {"type": "object", "required": [required], "properties": properties}


def json_request(model: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    """For a route that reads its own body. The models that it nests must be in some reply."""
    schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
    schema.pop("$defs", None)
    return _body({"application/json": {"schema": schema, "example": example}})


JOB_BODY = _body(
    {
        "application/json": {
            "schema": {"oneOf": [_reference(spec.__name__) for spec in SPECS]},
            "example": {"kind": "pick", "spectrum_ids": ["SPECTRUM_ID"]},
        }
    }
)
SPECTRA_BODY = _body(
    {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {
            "schema": _object(
                "file", file=_FILE, metadata=_JSON_TEXT, settings=_JSON_TEXT, options=_JSON_TEXT
            )
        },
        "application/json": {
            "schema": _object(
                "intensity", mz=_NUMBERS, intensity=_NUMBERS, metadata={"type": "object"}
            )
        },
    }
)

_PROBLEM = {problems.MEDIA_TYPE: {"schema": _reference("Problem")}}
PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request is at fault.", "content": _PROBLEM},
    "5XX": {"description": "The service is at fault. Heed `Retry-After`.", "content": _PROBLEM},
}


def add_problem_schema(document: dict[str, Any]) -> None:
    document["components"]["schemas"]["Problem"] = problems.Problem.model_json_schema()
