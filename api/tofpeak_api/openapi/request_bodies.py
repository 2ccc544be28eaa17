"""OpenAPI for request bodies. Routes read these themselves, once the key has been checked."""

from typing import Any

from pydantic import BaseModel

from tofpeak.types.reference_sets import REFERENCE_SETS
from tofpeak_api.openapi.document import reference, schemas_of
from tofpeak_store.specs import SPECS
from tofpeak_store.specs.spectra import CalibrateSpec

_FILE = {"type": "string", "format": "binary"}
_NUMBERS = {"type": "array", "items": {"type": "number"}}
_JSON_TEXT = {
    "type": "string",
    "default": "",
    "example": "",
    "description": "JSON, as in the query.",
}
_JSON_PARTS = dict.fromkeys(("metadata", "settings", "options"), _JSON_TEXT)


def json_request(model: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    """The models that `model` nests must also be in some reply, which defines them."""
    return _json(schemas_of(model)[model.__name__], example)


def _json(schema: dict[str, Any], example: dict[str, Any]) -> dict[str, Any]:
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def _body(schemas: dict[str, Any]) -> dict[str, Any]:
    content = {media_type: {"schema": schema} for media_type, schema in schemas.items()}
    return {"requestBody": {"required": True, "content": content}}


def _object(**properties: Any) -> dict[str, Any]:
    """Its first property is required."""
    return {"type": "object", "required": list(properties)[:1], "properties": properties}


def _as_sent(spec: type[BaseModel]) -> dict[str, Any]:
    """A request may name a set of references, where the job in a reply always lists them."""
    if spec is not CalibrateSpec:
        return reference(spec.__name__)
    schema: dict[str, Any] = schemas_of(spec)[spec.__name__]
    listed = schema["properties"]["references"]
    either = [listed, {"type": "string", "enum": list(REFERENCE_SETS)}]
    schema["properties"]["references"] = {"anyOf": either, "description": listed["description"]}
    return schema | {"title": "CalibrateRequest"}


JOB_BODY = _json(
    {"oneOf": [_as_sent(spec) for spec in SPECS]},
    {"kind": "pick", "spectrum_ids": ["SPECTRUM_ID"]},
)
SPECTRA_BODY = _body(
    {
        "application/octet-stream": _FILE,
        "multipart/form-data": _object(file=_FILE, **_JSON_PARTS),
        "application/json": _object(intensity=_NUMBERS, mz=_NUMBERS, metadata={"type": "object"}),
    }
)
IMAGE_BODY = _body(
    {
        "application/octet-stream": _FILE,
        "multipart/form-data": _object(file=_FILE, ibd=_FILE, **_JSON_PARTS),
    }
)
SHEET_BODY = _body(
    {
        "text/csv": {"type": "string"},
        "application/octet-stream": _FILE,
        "multipart/form-data": _object(file=_FILE),
    }
)
