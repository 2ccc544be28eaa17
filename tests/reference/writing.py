"""Write docs/reference.md from the docstrings. `make reference` runs this."""

import inspect
import re

import tofpeak
import tofpeak_cli.client
from tests.reference.members import REQUIRED, fields_of, methods_of
from tests.reference.notation import classes_in, limits_text, signature_text, type_text, value_text
from tests.support.processes import ROOT

PAGE = ROOT / "docs" / "reference.md"

# How results are kept and computed with. These may change, so the page does not promise them.
_INTERNAL = re.compile(
    r"(Model|Library)\.(?!report$).*|MasterList\.(prominence|typical_.*|shoulders|rows)"
    r"|Image\.(start|pixel|intensity|layer|variance|blocks)|PeakTable\.(cells|steadiest)"
    r"|LineShape\.(densities|running_integral)"
)

_INTRODUCTION = """# Python reference

The [library](#functions) computes on your machine: `import tofpeak`. The [client](#the-client)
calls a running service: `from tofpeak_cli.client import Client`. `make reference` writes this page
from the docstrings.

A job takes the same [settings](#settings) as the library, by the same names, and the service's
replies hold the same [results](#results). JSON's `null` is Python's `None`. The service lists its
routes at `/docs`.

`to_pandas` needs pandas, and `plot` needs matplotlib; neither is installed with tofpeak. A field
named `*_sigma` is the standard deviation of its quantity.

Several functions share these parameters:

| parameter | meaning |
| --- | --- |
| `metadata` | One mapping for each spectrum, in order, such as `{"species": "E. coli"}`. |
| `names` | One name for each spectrum, for reports and warnings. |
| `load_spectrum` | Returns the raw spectrum at an index, as `spectra.__getitem__` does. |
| `progress` | Is called with the fraction done, from 0 to 1. It may raise to stop the work. |"""


def reference():
    library, client = _public(tofpeak), _public(tofpeak_cli.client)
    functions = [each for each in library if inspect.isfunction(each)]
    errors = [each for each in library if inspect.isclass(each) and issubclass(each, Exception)]
    settings = settings_classes()
    results = [each for each in _reachable(library) if each not in settings + errors]
    parts = [_INTRODUCTION]
    for title, things in {
        "Functions": functions,
        "Settings": settings,
        "Results": results,
        "Errors": errors,
        "The client": _reachable(client),
    }.items():
        parts += [f"## {title}", ", ".join(map(_link, things))]
        for each in things:
            is_class = inspect.isclass(each)
            parts += _class_parts(each, each in settings) if is_class else _function_parts(each)
    return "\n\n".join(filter(None, parts)) + "\n"


def settings_classes():
    """What a caller fills in, as against what a function returns."""
    named = re.compile(r".*Settings|Read[A-Z].*|Instrument")
    roots = [each for each in _public(tofpeak) if named.fullmatch(each.__name__)]
    variation = inspect.signature(tofpeak.simulate_classes).parameters["variation"]
    return _reachable([*roots, *_own(variation.annotation)])


def shown_fields(cls):
    return [each for each in fields_of(cls) if _is_shown(cls, each.name)]


def _public(module):
    return [getattr(module, name) for name in sorted(module.__all__)]


def _is_shown(cls, member):
    return not _INTERNAL.fullmatch(f"{cls.__name__}.{member}")


def _methods(cls):
    return {name: each for name, each in methods_of(cls).items() if _is_shown(cls, name)}


def _own(annotation):
    return [each for each in classes_in(annotation) if each.__module__.startswith("tofpeak")]


def _bases(cls):
    """Of a collection of the client's, which inherits most of its methods."""
    return [each for each in vars(cls).get("__orig_bases__", ()) if _own(each)]


def _mentioned(thing):
    if inspect.isclass(thing):
        named = [cls for field in shown_fields(thing) for cls in _own(field.annotation)]
        named += _own(_bases(thing))
        return named + [cls for each in _methods(thing).values() for cls in _mentioned(each)]
    annotations = inspect.get_annotations(getattr(thing, "fget", thing))
    return list(dict.fromkeys(_own(list(annotations.values()))))


def _reachable(roots):
    found, waiting = set(), list(roots)
    while waiting:
        if (thing := waiting.pop()) not in found:
            found.add(thing)
            waiting += _mentioned(thing)
    return sorted(filter(inspect.isclass, found), key=lambda cls: cls.__name__)


def _title(thing):
    """The client has classes of the same names as the library's."""
    is_clients = thing.__module__.startswith("tofpeak_cli") and thing.__name__ != "Client"
    return "client." * is_clients + thing.__name__


def _link(thing):
    if not thing.__module__.startswith("tofpeak"):
        return thing.__name__
    return f"[{thing.__name__}](#{_title(thing).replace('.', '').lower()})"


def _function_parts(function):
    links = ", ".join(map(_link, _mentioned(function)))
    code = _code(signature_text(function.__name__, function))
    return [f"### {_title(function)}", code, inspect.getdoc(function), links and f"See {links}."]


def _class_parts(cls, is_setting):
    parts, fields = [f"### {_title(cls)}"], shown_fields(cls)
    if cls is tofpeak_cli.client.Client:
        parts.append(_code(signature_text("Client", cls)))
    parts.append(inspect.cleandoc(cls.__doc__ or ""))
    parts += [f"It has the methods of {type_text(base, _link)}." for base in _bases(cls)]
    parts.append(fields and _table(fields, is_setting))
    for name, member in _methods(cls).items():
        if isinstance(member, property):
            code = f"{name}: {type_text(inspect.signature(member.fget).return_annotation)}"
        else:
            code = signature_text(name, member)
        parts += [_code(f"{cls.__name__}.{code}"), inspect.getdoc(member)]
    return parts


def _table(fields, with_defaults):
    headings = ["field", "type", *["default"] * with_defaults, "meaning"]
    rows = [headings, ["---"] * len(headings)]
    for each in fields:
        kind = [type_text(each.annotation, _link), limits_text(each.constraints) * with_defaults]
        default = "required" if each.default is REQUIRED else f"`{value_text(each.default)}`"
        cells = [", ".join(filter(None, kind)), *[default] * with_defaults, each.meaning]
        rows.append([f"`{each.name}`", *(cell.replace("|", "\\|") for cell in cells)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _code(text):
    return f"```text\n{text}\n```"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
