"""The public surface as plain data, read through public names only, so that any release can be described."""

import inspect
from importlib import import_module

import click

from cy_core import METHODS
from groundstation.cli import groundstation as program

PACKAGES = ("cy_core", "groundstation", "groundstation.simulator")
OTHER_NAMES = (
    "groundstation.mavproxy.init",
    "groundstation.problems.InputError",
    "groundstation.ui.GroundStationWidget",
)


def flags():
    """By command, what each flag and argument takes."""
    return {
        name: {
            spelling: _takes(parameter) for parameter in command.params for spelling in _spelled(parameter)
        }
        for name, command in {"": program, **program.commands}.items()
    }


def _spelled(parameter):
    return parameter.opts if isinstance(parameter, click.Option) else ["ARGUMENT"]


def _takes(parameter):
    if getattr(parameter, "is_flag", False):
        return "nothing"
    return "several" if parameter.multiple or parameter.nargs == -1 else "one"


def names():
    """Each function's and method's arguments, each constant's items, and None for the rest."""
    listed = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
    found = {}
    for path in (*listed, *OTHER_NAMES):
        module, _, name = path.rpartition(".")
        found[path] = _describe(value := getattr(import_module(module), name))
        if inspect.isclass(value):
            members = {name: member for name, member in vars(value).items() if name.islower()}
            found |= {
                f"{path}.{name}": _describe(member)
                for name, member in members.items()
                if name[0] != "_" and (callable(member) or isinstance(member, property))
            }
    return found


def _describe(value):
    if isinstance(value, property) or (inspect.isclass(value) and issubclass(value, Exception)):
        return None
    if not callable(value):
        return {"items": list(value)}
    parameters = inspect.signature(value).parameters.values()
    return {
        "positional": [_argument(p) for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
        "keyword": [_argument(p) for p in parameters if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD)],
    }


def _argument(parameter):
    if parameter.kind == parameter.VAR_KEYWORD:
        return "**"
    return (
        parameter.name if parameter.default is parameter.empty else f"{parameter.name}={parameter.default!r}"
    )


def keys(value, path=""):
    """The path of every key in a JSON value. Of the methods, taylor stands for all."""
    if isinstance(value, dict):
        items = [(f"{path}.{key}", item) for key, item in value.items() if key not in METHODS[1:]]
    else:
        items = [(f"{path}[]", item) for item in value] if isinstance(value, list) else []
    return {path}.union(*(keys(item, place) for place, item in items)) - {""}
