"""The public library, client, commands and settings, and the changes that would break a user.

Each name maps to its parameters. A parameter has a `position` if it may be given by one, and a
`default` unless it is required.
"""

import inspect

from typer.main import get_command

import tofpeak
import tofpeak_cli.client
from tofpeak_cli.main import app
from tofpeak_store.settings import Settings

_PLAIN = (bool, int, float, str, type(None))


def python_surface():
    surface = dict(describe_command("tofpeak", get_command(app)))
    for module in (tofpeak, tofpeak_cli.client):
        for name in module.__all__:
            surface |= describe_object(f"{module.__name__}.{name}", getattr(module, name))
    fields = Settings.model_fields.items()
    surface["settings"] = {f"TOFPEAK_{n.upper()}": _default(f.default) for n, f in fields}
    return dict(sorted(surface.items()))


def python_breaks(old, new):
    """A sentence for each change that breaks a user of `old`. Additions are none."""
    for name, before in old.items():
        if (after := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        for parameter, facts in before.items():
            if parameter not in after:
                yield f"{name}: {parameter} is gone"
            elif changed := [key for key in facts if after[parameter].get(key, ...) != facts[key]]:
                yield f"{name}: {parameter} has another {changed[0]}"
        for parameter in after.keys() - before.keys():
            if "default" not in after[parameter]:
                yield f"{name}: {parameter} is new and required"


def describe_object(name, thing):
    yield name, _parameters(thing)
    for owner in getattr(thing, "__mro__", ()):
        if owner.__module__.startswith("tofpeak"):
            for member in {*vars(owner), *inspect.get_annotations(owner)} - {"model_config"}:
                if not member.startswith("_") or member in ("__enter__", "__len__", "__iter__"):
                    yield f"{name}.{member}", _parameters(getattr(thing, member, None))


def describe_command(name, command):
    parameters = {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        facts = {} if each.required else _default(each.default)
        facts |= {"variable": each.envvar} if each.envvar else {}
        flags = [*each.opts, *each.secondary_opts]
        for flag in [f"argument {arguments.index(each)}"] if each in arguments else flags:
            parameters[flag] = facts
            for choice in each.type_descriptor.choices or ():
                yield f"{name} {flag} {getattr(choice, 'value', choice)}", {}
    yield name, parameters
    for word, child in getattr(command, "commands", {}).items():
        yield from describe_command(f"{name} {word}", child)


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # an attribute, or a class that Python itself constructs
        return {}
    described = {}
    for position, each in enumerate(parameters):
        optional = each.default is not each.empty
        variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        facts = _default(each.default) if optional or variadic else {}
        by_position = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        described[each.name] = facts | ({"position": position} if by_position else {})
    return described


def _default(value):
    return {"default": value if type(value) in _PLAIN else "…"}
