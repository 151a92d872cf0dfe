"""The files that a command is to write, each checked before any work starts."""

import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import typer

from scenarios.errors import InputError
from scenarios.runtime.reads import watching_reads
from scenarios.writing import Format, check_output

# The option that names each file, by the file's identity, until the command starts to write.
_claimed: dict[Hashable, str] = {}


def output_option(flag: str, kind: Format, help: str) -> Any:
    def check(context: typer.Context, path: Path | None) -> Path | None:
        if path is not None:
            refuse_if_claimed(path, flag)
            check_output(path, kind)
            _claimed[_identity(path)] = flag
            command = context.find_root()
            command.call_on_close(release)
            if path.is_file():  # Whatever reads it from now on shows it to be an input.
                command.with_resource(watching_reads(_refuse_input))
        return path

    return typer.Option(flag, metavar="FILE", callback=check, help=help)


def release() -> None:
    """The inputs have all been read."""
    _claimed.clear()


def refuse_if_claimed(path: Path, flag: str) -> None:
    if other := _claimed.get(_identity(path)):
        raise InputError(f"{other} and {flag} both name {path}. Give each a file of its own.")


def _refuse_input(path: Path) -> None:
    if flag := _claimed.get(_identity(path)):
        raise InputError(f"{path} is an input, which {flag} would replace. Choose another name.")


def _identity(path: Path) -> Hashable:
    """The same under any name of one file. Some file systems ignore the case of a new name."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return os.path.realpath(path).casefold()
    return status.st_dev, status.st_ino
