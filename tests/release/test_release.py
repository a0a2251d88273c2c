"""What was released keeps working: names, parameters, flags, extracted bits and pickles.

Each JSON file here was written by running this module under the release that it is named for:
``python tests/release/test_release.py > tests/release/COMMIT.json``. Never edit one.
"""

import base64
import dataclasses
import hashlib
import inspect
import json
import pickle
import re
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pytest
import typer

import ebitstream as eb
from ebitstream.cli.main import app

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*.json"))}
SOURCES = {
    "biased bits": ({}, 600_000, 0.3),
    "fair bits": ({}, 600_000, 0.5),
    "sparse bits": ({}, 600_000, 0.001),
    "a path": ({"lattice": "young"}, 60_000, 0.2),
    "dice": ({"symbols": 6}, 200_000, 0.4),
    "bytes": ({"symbols": 256}, 200_000, 0.5),
    "a 12-bit converter": ({"symbols": 4096}, 200_000, 0.5),
    "order 3": ({"order": 3}, 300_000, 0.3),
    "7 channels": ({"channels": 7}, 300_000, 0.3),
    "all at once": ({"symbols": 3, "order": 2, "channels": 2}, 200_000, 0.4),
    "restarts": ({"restart": 1000}, 300_000, 0.3),
    "restarts of a model": (
        {"symbols": 3, "order": 1, "channels": 2, "restart": 512},
        200_000,
        0.4,
    ),
}
SAVED_AFTER = 1501


def samples(name):
    """Samples that depend on no library's random generator."""
    model, count, p = SOURCES[name]
    words = np.frombuffer(hashlib.shake_128(name.encode()).digest(4 * count), "<u2").astype(int)
    first, second = words.reshape(2, -1)
    if (symbols := model.get("symbols", 2)) == 2:
        return (first < p * 65536) & (np.arange(count) >= 50)
    width = 24 if name == "a 12-bit converter" else symbols
    return (symbols - width) // 2 + (first * p + second * (1 - p)).astype(int) * width // 65536


def digest(bits):
    return hashlib.sha256(bits.tobytes()).hexdigest()


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def names(module):
    """Every public name of a module and of its classes, with the parameters of those callable."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        found[name] = parameters(value) if callable(value) else None
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = {*dir(value), *inspect.get_annotations(value), *(f.name for f in fields)}
            for member in sorted(members - {*dir(Exception), *dir(tuple)}):
                if not member.startswith("_"):
                    method = getattr(value, member, None)
                    found[f"{name}.{member}"] = parameters(method) if callable(method) else None
    return found


def choices(hint):
    if get_origin(hint) is Literal:
        return list(get_args(hint))
    return [choice for part in get_args(hint) for choice in choices(part)]


def flags():
    group = typer.main.get_command(app)
    return {
        name: {
            spelling: {
                "switch": getattr(option, "is_flag", False),
                "required": option.required,
                "choices": choices(get_type_hints(command.callback).get(option.name)),
            }
            for option in command.params
            for spelling in [*option.opts, *option.secondary_opts]
        }
        for name, command in {"": group, **group.commands}.items()
    }


def stream(name):
    data, extractor = samples(name), eb.Extractor(**SOURCES[name][0])
    head = extractor.feed(data[:SAVED_AFTER])
    saved = base64.b64encode(pickle.dumps(extractor, 4)).decode()
    rest = extractor.feed(data[SAVED_AFTER:])
    return {"bits": digest(np.concatenate([head, rest])), "pickle": saved, "rest": digest(rest)}


def released(part):
    return [
        pytest.param(name, record, id=f"{commit} {name}")
        for commit, release in RELEASES.items()
        for name, record in release[part].items()
    ]


@pytest.mark.parametrize(("module", "before"), released("names"))
def test_released_calls_still_work(module, before):
    now = names(import_module(module))
    assert before.keys() <= now.keys()
    for name, old in before.items():
        if old is None:
            continue
        new = {parameter[0]: parameter for parameter in now[name]}
        positional = [parameter for parameter, kind, _ in old if kind.startswith("POSITIONAL")]
        assert list(new)[: len(positional)] == positional, name
        for parameter, kind, default in old:
            _, new_kind, new_default = new.pop(parameter)
            assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
            assert default in (None, new_default), (name, parameter)
        assert all(default or kind.startswith("VAR") for _, kind, default in new.values()), name


@pytest.mark.parametrize(("command", "before"), released("flags"))
def test_released_flags_still_work(command, before):
    now = flags()[command]
    for spelling, old in before.items():
        new = now.pop(spelling)
        assert new["switch"] == old["switch"], spelling
        assert new["required"] <= old["required"], spelling
        assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), spelling
    assert not any(option["required"] for option in now.values())


@pytest.mark.parametrize(("name", "before"), released("streams"))
def test_the_same_input_gives_the_same_bits(name, before):
    assert digest(eb.extract(samples(name), **SOURCES[name][0])) == before["bits"]


@pytest.mark.parametrize(("name", "before"), released("streams"))
def test_released_pickles_go_on(name, before):
    extractor = pickle.loads(base64.b64decode(before["pickle"]))
    assert extractor.samples_read == SAVED_AFTER
    assert digest(extractor.feed(samples(name)[SAVED_AFTER:])) == before["rest"]


if __name__ == "__main__":
    page = (HERE.parents[1] / "docs" / "reference" / "api.md").read_text("utf-8")
    modules = [import_module(name) for name in re.findall(r"automodule:: (\S+)", page)]
    record = {
        "names": {module.__name__: names(module) for module in modules},
        "flags": flags(),
        "streams": {name: stream(name) for name in SOURCES},
    }
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in record.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
