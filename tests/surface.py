"""What a program can rely on, as a set of one-line facts.

A later version must keep each of a release's. To record a release, run this in its
checkout:

    python -m tests.surface | gzip -n > tests/data/released/COMMIT.txt.gz
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import tempfile
import typing
from inspect import Parameter
from pathlib import Path

import typer.main
from pydantic import BaseModel

import backtests
import tailwatch.client
from app.api import create_app
from app.cli.commands import cli
from app.cli.output import Exit
from app.service import connect
from app.settings import Settings

MODULES = [
    "worker.tasks",
    *(m.name for m in pkgutil.walk_packages(backtests.__path__, "backtests.")),
]
NAMES = [
    "app.api:create_app",
    "app.cli.main:main",
    "app.service:Service",
    "app.service:connect",
    "app.settings:Settings",
    "worker.tasks:celery",
    *(f"tailwatch.client:{name}" for name in tailwatch.client.__all__),
    *(f"backtests:{name}" for name in backtests.__all__),
]
BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def _parameters(place, function):
    """Yield each parameter's name, position and default, and whether it is needed."""
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(parameters):
        if parameter.kind in BY_POSITION:
            yield f"{place}({parameter.name}) at {position}"
        else:
            yield f"{place}({parameter.name})"
        if isinstance(parameter.default, int | float | str | None):
            yield f"{place}({parameter.name}={parameter.default!r})"
        if parameter.default is Parameter.empty and parameter.kind not in VARIADIC:
            yield f"{place} needs {parameter.name}"


def _is_ours(thing):
    package, _, _ = getattr(thing, "__module__", "").partition(".")
    return package in ("app", "backtests", "tailwatch", "worker")


def _class_facts(place, cls):
    """Yield the public fields and members that our own code gives a class."""
    members = {}
    for base in reversed(cls.__mro__):
        if _is_ours(base):
            members.update(vars(base))
    names = set(members)
    if issubclass(cls, BaseModel):
        names.update(cls.model_fields)
    if dataclasses.is_dataclass(cls):
        names.update(field.name for field in dataclasses.fields(cls))
    for name in names:
        if name == "__init__" or not name.startswith(("_", "model_")):
            yield f"{place}.{name}"
            if inspect.isfunction(members.get(name)):
                yield from _parameters(f"{place}.{name}", members[name])


def python_facts(name):
    """Yield the facts of one name, such as "app.client:Client"."""
    module, _, attribute = name.partition(":")
    thing = getattr(importlib.import_module(module), attribute)
    place = f"python {name}"
    yield place
    if inspect.isfunction(thing):
        yield from _parameters(place, thing)
    elif inspect.isclass(thing):
        yield from _class_facts(place, thing)


def _add_models(annotation, found):
    """Add to `found` the models that an annotation names, and those in their fields."""
    is_model = inspect.isclass(annotation) and issubclass(annotation, BaseModel)
    if is_model and annotation not in found:
        found.add(annotation)
        for field in annotation.model_fields.values():
            _add_models(field.annotation, found)
    for argument in typing.get_args(annotation):
        _add_models(argument, found)


def _client_models():
    """Return every model that the client takes or hands out."""
    client = tailwatch.client
    methods = [member for _, member in inspect.getmembers(client.Client)]
    models = set()
    for member in (*methods, client.Refused.__init__):
        if inspect.isfunction(member):
            for annotation in typing.get_type_hints(member).values():
                _add_models(annotation, models)
    return models


def _defined_in(module):
    """Yield the public names that a module defines, and not those that it imports."""
    source = inspect.getsource(module)
    constants = re.findall(r"^([A-Z_]+)\b.* = ", source, re.MULTILINE)
    for name, thing in vars(module).items():
        home = getattr(thing, "__module__", "")
        is_own = name in constants or home == module.__name__
        if is_own and not name.startswith("_"):
            yield f"{module.__name__}:{name}"


def python_names():
    """Yield all that the public modules define, and the types that the client uses."""
    for module in MODULES:
        yield from _defined_in(importlib.import_module(module))
    for model in _client_models():
        yield f"{model.__module__}:{model.__name__}"
    yield from NAMES
    for name in dir(tailwatch):
        if not name.startswith("_"):
            yield f"tailwatch:{name}"


def _schema_facts(place, schema, components, sent, seen=()):
    """Yield a schema's fields by their path from the body, so that it may be renamed.

    `sent` says that a caller sends this body. An enum may then gain values.
    """
    _, _, target = schema.get("$ref", "").rpartition("/")
    if target and target not in seen:
        inner = components[target]
        yield from _schema_facts(place, inner, components, sent, (*seen, target))
    for part in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _schema_facts(place, part, components, sent, seen)
    if "type" in schema:
        yield f"{place}: {schema['type']}"
    if "items" in schema:
        yield from _schema_facts(f"{place}[]", schema["items"], components, sent, seen)
    for name, field in schema.get("properties", {}).items():
        yield from _schema_facts(f"{place}.{name}", field, components, sent, seen)
    if sent:
        yield from (f"{place} = {value}" for value in schema.get("enum", ()))
        yield from (f"{place} needs {name}" for name in schema.get("required", ()))
    elif schema.get("enum"):
        yield f"{place} is one of {sorted(schema['enum'])}"


def _route_facts(route, operation, components):
    """Yield a route's parameters, its request bodies, and its successful answers."""
    yield route
    for parameter in operation.get("parameters", ()):
        place = f"{route} ?{parameter['name']}"
        yield from _schema_facts(place, parameter["schema"], components, sent=True)
        if parameter.get("required"):
            yield f"{route} needs {parameter['name']}"
    request_bodies = operation.get("requestBody", {}).get("content", {})
    for kind, body in request_bodies.items():
        place = f"{route} <{kind}>"
        yield from _schema_facts(place, body["schema"], components, sent=True)
    for status, response in operation["responses"].items():
        if int(status) >= 300:
            continue
        place = f"{route} {status}"
        for body in response.get("content", {}).values():
            schema = body.get("schema", {})
            yield from _schema_facts(place, schema, components, sent=False)


def openapi_document():
    with tempfile.TemporaryDirectory() as folder:
        return create_app(connect(Settings(data_dir=Path(folder)))).openapi()


def http_facts():
    """Yield the facts of every route in the OpenAPI document."""
    document = openapi_document()
    components = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            route = f"http {verb.upper()} {path}"
            yield from _route_facts(route, operation, components)


def command_facts(command=None, place="command tailwatch"):
    """Yield the flags and variables of a command, and of all its subcommands."""
    command = command or typer.main.get_command(cli)
    yield place
    for parameter in command.params:
        yield from (f"{place} {flag}" for flag in parameter.opts)
        if parameter.required:
            yield f"{place} needs {parameter.name}"
        if parameter.envvar:
            yield f"{place} ${parameter.envvar}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_facts(subcommand, f"{place} {name}")


def facts(names):
    """Return the facts of these Python names, the routes, commands and methods."""
    found = {*http_facts(), *command_facts()}
    for name in names:
        found.update(python_facts(name))
    found.update(f"exit {code.name} {code.value}" for code in Exit)
    for name, method in backtests.METHODS.items():
        found.update(f"method {name}({parameter})" for parameter in method.parameters)
    return found


if __name__ == "__main__":
    print(*sorted(facts(python_names())), sep="\n")
