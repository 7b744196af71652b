"""What has been released keeps working. surface.json may grow, but nothing may leave it or change."""

import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import hkdask
from hkdask._cli.commands import hkdask as command_line


def _function(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        if not parameter.name.startswith("_"):
            yield f"{name}({position}: {parameter.name}{default})"


def _python():
    for name in hkdask.__all__:
        yield name
        value = getattr(hkdask, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif callable(value):
            yield from _function(name, value)
        if dataclasses.is_dataclass(value):
            for member in {*dir(value), *(field.name for field in dataclasses.fields(value))}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isroutine(method := getattr(value, member, None)):
                        yield from _function(f"{name}.{member}", method)


def _flags():
    yield from (f"hkdask {flag}" for parameter in command_line.params for flag in parameter.opts)
    for name, command in command_line.commands.items():
        for parameter in command.params:
            for flag in *parameter.opts, *parameter.secondary_opts:
                yield f"hkdask {name} {flag}" + " VALUE" * (not getattr(parameter, "is_flag", True))
                if isinstance(parameter.type, click.Choice):
                    yield from (f"hkdask {name} {flag} {choice}" for choice in parameter.type.choices)


def _json_fields(store):
    problem = "--random", "6"
    for arguments in (
        ("solve", *problem, "--store", store),
        ("plan", *problem),
        ("resume", store),
        ("status", store),
        ("doctor",),
    ):
        printed = CliRunner().invoke(command_line, [*arguments, "--json"], catch_exceptions=False).stdout
        for field, value in json.loads(printed).items():
            yield f"hkdask {arguments[0]} --json: {field} ({type(value).__name__})"


def surface(folder):
    return {*_python(), *_flags(), *_json_fields(str(folder / "store"))}


def test_every_released_name_flag_and_field_is_still_there(tmp_path):
    released = set(json.loads(Path(__file__).with_name("surface.json").read_text()))
    present = surface(tmp_path)
    assert released - present == set(), "these were released, and have gone or changed"
    assert present - released == set(), "these are new: add them to surface.json, for good"


@pytest.mark.parametrize("command", [[], ["solve"]])
def test_help_imports_no_heavy_library(command):
    arguments = sys.executable, "-X", "importtime", "-m", "hkdask", *command, "--help"
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "dask", "distributed", "zarr"}
