"""The command line. A command's module loads SymPy only once it runs, so that help is quick."""

from __future__ import annotations

import gc
import os
import sys
from importlib import import_module

import click

from derive.errors import InputError

_COMMANDS = ("check", "show", "prove", "solve", "build")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return import_module(f"derive.cli.{name}").command if name in _COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["--help"]})
@click.version_option(package_name="derive-queues", prog_name="derive")
def derive() -> None:
    """Check and derive the algebra of queueing theory."""


def main() -> None:
    gc.set_threshold(200_000, 50, 50)  # importing SymPy makes many objects and no garbage
    sys.setrecursionlimit(6000)
    os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the work is spread over processes
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = derive.main(prog_name="derive", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        status = 2
    except InputError as error:
        click.echo(f"derive: {error}", err=True)
        status = 2
    except (click.Abort, KeyboardInterrupt):
        click.echo("derive: interrupted", err=True)
        status = 130
    gc.freeze()
    sys.exit(status or 0)
