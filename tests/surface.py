"""What a program can rely on, as a set of one-line facts. A later version must keep each of a release's.

To record a release, run this in its checkout:

    python -m tests.surface | gzip -n > tests/data/released/COMMIT.txt.gz
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import tempfile
import typing
from pathlib import Path

import typer.main
from pydantic import BaseModel

import backtests
import tailwatch
from app.api import create_app
from app.cli.commands import cli
from app.cli.output import Exit
from app.service import connect
from app.settings import Settings

MODULES = [
    "tailwatch.client",
    "worker.tasks",
    *(m.name for m in pkgutil.walk_packages(backtests.__path__, "backtests.")),
]
NAMES = [
    "app.api:create_app",
    "app.cli.main:main",
    "app.service:Service",
    "app.service:connect",
]
NAMES += [
    "app.settings:Settings",
    "worker.tasks:celery",
    *(f"backtests:{name}" for name in backtests.__all__),
]


def _parameters(place, function):
    """A parameter keeps its name, its default and its position."""
    for position, parameter in enumerate(
        inspect.signature(function).parameters.values()
    ):
        by_position = parameter.kind in (
            parameter.POSITIONAL_ONLY,
            parameter.POSITIONAL_OR_KEYWORD,
        )
        yield f"{place}({parameter.name})" + f" at {position}" * by_position
        if isinstance(parameter.default, int | float | str | None):
            yield f"{place}({parameter.name}={parameter.default!r})"
        if parameter.default is parameter.empty and parameter.kind not in (
            parameter.VAR_POSITIONAL,
            parameter.VAR_KEYWORD,
        ):
            yield f"{place} needs {parameter.name}"


def _is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in (
        "app",
        "backtests",
        "tailwatch",
        "worker",
    )


def python_facts(name):
    """`name` is like "app.client:Client"."""
    module, _, attribute = name.partition(":")
    thing = getattr(importlib.import_module(module), attribute)
    yield f"python {name}"
    if inspect.isfunction(thing):
        yield from _parameters(f"python {name}", thing)
    elif inspect.isclass(thing):
        members = {
            k: v
            for base in thing.__mro__[::-1]
            if _is_ours(base)
            for k, v in vars(base).items()
        }
        fields = list(thing.model_fields) if issubclass(thing, BaseModel) else []
        fields += (
            [field.name for field in dataclasses.fields(thing)]
            if dataclasses.is_dataclass(thing)
            else []
        )
        for member in {*fields, *members}:
            if member == "__init__" or not member.startswith(("_", "model_")):
                yield f"python {name}.{member}"
                if inspect.isfunction(members.get(member)):
                    yield from _parameters(f"python {name}.{member}", members[member])


def _models_in(annotation, found):
    if (
        inspect.isclass(annotation)
        and issubclass(annotation, BaseModel)
        and annotation not in found
    ):
        found.add(annotation)
        for field in annotation.model_fields.values():
            _models_in(field.annotation, found)
    for argument in typing.get_args(annotation):
        _models_in(argument, found)


def python_names():
    """Everything that the public modules define, and every type that the client hands out."""
    for module in map(importlib.import_module, MODULES):
        constants = re.findall(
            r"^([A-Z_]+)\b.* = ", inspect.getsource(module), re.MULTILINE
        )
        for name, thing in vars(module).items():
            own = (
                name in constants or getattr(thing, "__module__", "") == module.__name__
            )
            if own and not name.startswith("_"):
                yield f"{module.__name__}:{name}"
    client, models = importlib.import_module("tailwatch.client"), set()
    for function in (*vars(client.Client).values(), client.Refused.__init__):
        for annotation in (
            typing.get_type_hints(function).values()
            if inspect.isfunction(function)
            else ()
        ):
            _models_in(annotation, models)
    yield from (f"{model.__module__}:{model.__name__}" for model in models)
    yield from NAMES
    yield from (
        f"tailwatch:{name}" for name in dir(tailwatch) if not name.startswith("_")
    )


def _schema_facts(place, schema, components, sent, seen=()):
    """Fields by their path from the body, so that a schema may be renamed."""
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in seen:
        yield from _schema_facts(
            place, components[name], components, sent, (*seen, name)
        )
    for part in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _schema_facts(place, part, components, sent, seen)
    if "type" in schema:
        yield f"{place}: {schema['type']}"
    for value in schema.get("enum", ()):
        yield (
            f"{place} = {value}"
            if sent
            else f"{place} is one of {sorted(schema['enum'])}"
        )
    if "items" in schema:
        yield from _schema_facts(f"{place}[]", schema["items"], components, sent, seen)
    for name, field in schema.get("properties", {}).items():
        yield from _schema_facts(f"{place}.{name}", field, components, sent, seen)
    if sent:
        yield from (f"{place} needs {name}" for name in schema.get("required", ()))


def http_facts():
    with tempfile.TemporaryDirectory() as folder:
        document = create_app(connect(Settings(data_dir=Path(folder)))).openapi()
    components = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            yield (route := f"http {verb.upper()} {path}")
            for parameter in operation.get("parameters", ()):
                yield from _schema_facts(
                    f"{route} ?{parameter['name']}",
                    parameter["schema"],
                    components,
                    True,
                )
                if parameter.get("required"):
                    yield f"{route} needs {parameter['name']}"
            for kind, body in (
                operation.get("requestBody", {}).get("content", {}).items()
            ):
                yield from _schema_facts(
                    f"{route} <{kind}>", body["schema"], components, True
                )
            for status, response in operation["responses"].items():
                for body in (
                    response.get("content", {}).values() if status < "300" else ()
                ):
                    yield from _schema_facts(
                        f"{route} {status}", body.get("schema", {}), components, False
                    )


def command_facts(command=None, place="command tailwatch"):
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
    return {
        *(fact for name in names for fact in python_facts(name)),
        *http_facts(),
        *command_facts(),
        *(f"exit {code.name} {code.value}" for code in Exit),
        *(
            f"method {name}({p})"
            for name, method in backtests.METHODS.items()
            for p in method.parameters
        ),
    }


if __name__ == "__main__":
    print(*sorted(facts(python_names())), sep="\n")
