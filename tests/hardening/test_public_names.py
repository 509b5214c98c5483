"""Nothing public may be removed or renamed. To promise a new name, add it to the list."""

import dataclasses
import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from typer.main import get_command

import carespy as cp
from carespy.cli import app
from carespy.job.load import LoadTable, Superposed
from carespy.job.settings import Settings
from carespy.mesh.options import FEOptions
from carespy.schema import Schema
from tests.support.cli import carespy

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
TABLES = {
    "[fe]": FEOptions,
    "[analysis]": Settings,
    "superpose": Superposed,
    "load_table": LoadTable,
}


def parameters(function):
    """Those that can be given by position are numbered, since their order is a promise too."""
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(found):
        if each.kind == each.VAR_KEYWORD:
            yield "**"
        elif each.kind == each.VAR_POSITIONAL:
            yield "*"
        else:
            yield each.name
            if each.kind != each.KEYWORD_ONLY:
                yield f"{place}:{each.name}"


def choices(annotation):
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    for inner in get_args(annotation):
        yield from choices(inner)


def of_class(name, kind):
    members = [member for member in dir(kind) if not member.startswith("_")]
    if issubclass(kind, Schema):
        for key, field in kind.model_fields.items():
            members += [key, *(f"{key}={choice}" for choice in choices(field.annotation))]
    elif dataclasses.is_dataclass(kind):
        members += [field.name for field in dataclasses.fields(kind)]
    yield name, members
    for member, value in inspect.getmembers_static(kind):
        if member in members and (
            inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
        ):
            yield f"{name}.{member}", parameters(getattr(kind, member))


def of_command(name, command):
    yield name, [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
    for word, inner in getattr(command, "commands", {}).items():
        yield from of_command(f"{name} {word}", inner)


def public_names():
    """Each public thing, with its parameters, members, keys or flags."""
    found = dict(of_command("carespy", get_command(app)))
    for name, value in ({name: getattr(cp, name) for name in cp.__all__} | TABLES).items():
        found |= of_class(name, value) if inspect.isclass(value) else {name: parameters(value)}
    return {name: set(words) for name, words in found.items()}


def promised():
    lines = (V1 / "public_names.txt").read_text(encoding="utf-8").splitlines()
    return {name: set(words.split()) for name, _, words in (x.partition(" |") for x in lines)}


def test_every_promised_name_is_still_there():
    now, then = public_names(), promised()
    assert then.keys() - now.keys() == set()
    assert {name: lost for name, words in then.items() if (lost := words - now[name])} == {}


def key_paths(value, prefix=""):
    """Such as "proof.minimum_life", and "flaws.name" for a key of a list's items."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {p for key, item in items for p in (prefix + key, *key_paths(item, f"{prefix}{key}."))}


VELOCITY = ["--law", "exponential", "--indented", "--inert-strength", 800, "--toughness", 4]


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        (["inspect", V1 / "bar.e"], "cells volume area regions steps.time steps.peak_stress"),
        (
            ["solve", V1 / "axisymmetric.toml", "--for", "load_factor", "--target", 1e-6],
            "value failure_probability",
        ),
        (
            ["fit", "strength", V1 / "inert.csv"],
            "populations.name populations.weibull_modulus populations.characteristic_strength "
            "populations.weibull_modulus_bounds",
        ),
        (["fit", "dynamic", V1 / "dynamic.csv", "--draws", 40], "scg_exponent"),
        (["fit", "dynamic", V1 / "dynamic.csv", *VELOCITY], "beta log10_v0"),
    ],
    ids=["inspect", "solve", "strength", "dynamic", "velocity"],
)
def test_json_keys(command, keys):
    """Those of `run` are pinned by the stored summary."""
    assert set(keys.split()) <= key_paths(carespy(*command, "--json").json)
