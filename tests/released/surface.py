"""What a program may rely on. It runs under any release: `make.py` records it, and a test compares it.

Each public thing *offers* some facts, which a later release must keep, and *requires* some of its caller, to which a
later release must not add.
"""

import dataclasses
import inspect
import pkgutil
from collections import defaultdict
from importlib import import_module
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from gridclear_cli.main import app
from gridclear_intake.app import create_app
from gridclear_store.settings import Settings


def public_names():
    """The two libraries' exports, and the classes of the schemas."""
    for package in ("gridclear", "gridclear_client"):
        yield from (f"{package}:{name}" for name in import_module(package).__all__)
    for module in pkgutil.walk_packages(import_module("gridclear_schemas").__path__, "gridclear_schemas."):
        for name, each in vars(import_module(module.name)).items():
            if inspect.isclass(each) and each.__module__ == module.name and name.isalnum():
                yield f"{module.name}:{name}"


def surface(names):
    found = defaultdict(lambda: {"offers": [], "requires": []})
    for name in names:
        try:
            each = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        _object(found[name], each)
    _command(found, "gridclear", typer.main.get_command(app))
    _routes(found)
    _fields(found["settings"], Settings)
    return dict(found)


def _object(facts, each):
    if inspect.isfunction(each):
        _signature(facts, "", each)
    if not inspect.isclass(each):
        return
    if issubclass(each, BaseModel):
        _fields(facts, each)
    elif dataclasses.is_dataclass(each) or issubclass(each, tuple):
        _signature(facts, "", each)
    elif inspect.isfunction(each.__init__):
        _signature(facts, "__init__", each.__init__)
    own = [base for base in each.__mro__ if base.__module__.startswith("gridclear")]
    facts["offers"] += [f"is {base.__name__}" for base in each.__mro__ if base.__name__.endswith("Error")]
    for name in sorted({name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}):
        facts["offers"].append(f".{name}")
        if inspect.isroutine(member := getattr(each, name, None)) and inspect.isfunction(
            getattr(member, "__func__", member)
        ):
            _signature(facts, name, member)


def _signature(facts, name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "*" if each.kind is each.KEYWORD_ONLY else position
        facts["offers"].append(f"{name}({place}: {each.name})")
        if each.default is not each.empty:
            facts["offers"].append(f"{name}({each.name}={each.default!r})")
        elif each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            facts["requires"].append(f"{name}({each.name})")


def _fields(facts, model):
    for name, field in model.model_fields.items():
        facts["offers"] += [f".{name}", *(f"{name}: {choice}" for choice in _choices(field.annotation))]
        if field.is_required():
            facts["requires"].append(name)
        else:
            facts["offers"].append(f"{name}={field.get_default(call_default_factory=True)!r}")


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]


def _command(found, path, command):
    facts = found[path]
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        spellings = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
        facts["offers"] += spellings
        facts["requires"] += spellings[: each.required]
    for name, inner in getattr(command, "commands", {}).items():
        _command(found, f"{path} {name}", inner)


def _routes(found):
    """Neither server is reached to describe the routes."""
    settings = Settings(database_url="postgresql:///unused?host=/nonexistent", broker_url="redis+socket:///nonexistent")
    document = create_app(settings).test_client().get("/openapi.json").json
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            facts = found[f"{method.upper()} {path}"]
            facts["offers"] += [f"status {status}" for status in route["responses"] if status.startswith("2")]
            facts["offers"] += [f"body {media}" for media in route.get("requestBody", {}).get("content", ())]
            for each in route.get("parameters", ()):
                facts["offers"].append(f"{each['in']} {each['name']}")
                facts["requires"] += [each["name"]] * each.get("required", False)
