"""The surface that a release promises to keep, as plain data.

`python -m tests.release.surface COMMIT` records today's as that of a release.
"""

import inspect
import json
import re
import sys
from pathlib import Path

import typer

import solver_core
from service.cli import app
from service.settings import ServiceSettings

ROOT = Path.cwd()
_PROSE = ("description", "title", "summary")


def surface():
    commands = typer.main.get_command(app)
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("api.md", "files.md"))
    return {
        "flags": {
            name: sorted(flag for parameter in command.params for flag in parameter.opts)
            for name, command in {"": commands, **commands.commands}.items()
        },
        "settings": sorted(ServiceSettings.model_fields),
        "warning_codes": sorted(set(re.findall(r"`(\w+)`", manual)) & quoted_in_source()),
        "library": {name: _described(getattr(solver_core, name)) for name in solver_core.__all__},
        "openapi": _without_prose(json.loads((ROOT / "openapi/openapi.json").read_text())),
    }


def quoted_in_source(pattern=r'Notice\(\s*"(\w+)"'):
    files = (file for top in ("solver_core", "service") for file in (ROOT / top).rglob("*.py"))
    return {word for file in files for word in re.findall(pattern, file.read_text())}


def _described(thing):
    """What can be read from it, and how it is called."""
    members = (
        {*getattr(thing, "__annotations__", ()), *vars(thing)} if inspect.isclass(thing) else ()
    )
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # a typed dictionary or an exception
        parameters = []
    return {
        "members": sorted(name for name in members if not name.startswith("_")),
        "parameters": [
            [each.name, each.kind.name, each.default is each.empty] for each in parameters
        ],
    }


def _without_prose(node):
    if isinstance(node, list):
        return [_without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: _without_prose(value)
        for key, value in node.items()
        if not (key in _PROSE and isinstance(value, str))
    }


if __name__ == "__main__":
    recorded = json.dumps(surface(), separators=(",", ":"))
    (Path(__file__).parent / f"{sys.argv[1]}.json").write_text(recorded + "\n")
