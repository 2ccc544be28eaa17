"""Options that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tofpeak.types.errors import InputError
from tofpeak_cli.sidecars import parse_object, read_object

_FORMS = "NAME=VALUE, a JSON object or @FILE; repeatable"


def _pairs(*flags: str, purpose: str) -> Any:
    return typer.Option(*flags, metavar="NAME=VALUE", help=f"{purpose} As {_FORMS}.")


Url = Annotated[
    str | None, typer.Option(envvar="TOFPEAK_URL", help="The service, as http://HOST:PORT.")
]
Key = Annotated[
    str | None,
    typer.Option(
        envvar="TOFPEAK_API_KEY", help="Prefer the variable: other users can see a command line."
    ),
]
RetrySeconds = Annotated[
    float, typer.Option(min=0, help="How long to keep trying while the service is away.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for a program to read.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print one CSV row a peak.")]
Metadata = Annotated[
    list[str] | None, _pairs("--metadata", "-m", purpose="About the sample, such as sample_id=S1.")
]
Settings = Annotated[
    list[str] | None, _pairs("--settings", "-s", purpose="How to pick, such as false_peaks=0.01.")
]
Options = Annotated[
    list[str] | None, _pairs("--options", purpose="How to read, such as intensity_column=3.")
]
AssignSettings = Annotated[
    list[str] | None,
    _pairs("--assign-settings", purpose="How to assign, such as elements=C,H,O; implies --assign."),
]
Method = Annotated[
    Literal["joint", "odds", "snr", "wavelet"] | None,
    typer.Option(
        help="The picker: tofpeak's own, or Chen's, Si's or Moore's.", show_default="joint"
    ),
]
Preset = Annotated[
    str | None, typer.Option(help="The name of a preset on the service, for spectra.")
]
Image = Annotated[
    bool, typer.Option("--image", help="Send all as images; imzML, .bif6 and .grd always are.")
]


def parse_pairs(texts: list[str] | None, flag: str, *, as_text: bool = False) -> dict[str, Any]:
    """NAME=VALUE spares users the quoting of JSON, which differs in every Windows shell."""
    merged: dict[str, Any] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if text.lstrip().startswith(("{", "[")):
            merged |= parse_object(text, flag)
        elif text.startswith("@"):
            merged |= read_object(Path(text[1:]))
        elif name.strip() and equals:
            merged[name.strip()] = value if as_text else _number_or_text(value)
        else:
            raise InputError(f"{flag} takes {_FORMS}. It got {text!r}.")
    return merged


def parse_metadata(texts: list[str] | None) -> dict[str, Any]:
    """Values stay text, so that the sample 007 keeps its zeros."""
    return parse_pairs(texts, "--metadata", as_text=True)


def parse_settings(texts: list[str] | None, method: str | None) -> dict[str, Any]:
    settings = parse_pairs(texts, "--settings")
    if method and settings.setdefault("method", method) != method:
        raise InputError(f"--method says {method}, but --settings says {settings['method']}.")
    return settings


def _number_or_text(value: str) -> Any:
    try:
        return json.loads(value)
    except ValueError:
        return value
