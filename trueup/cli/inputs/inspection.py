"""The command that shows a file's shape."""

import os
from typing import Any

import click

from trueup.cli import options
from trueup.cli.inputs.files import file_options
from trueup.cli.output import print_rows


@click.command(epilog="Example: trueup inspect CODE.zip MODE.zip PRDE.zip")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@file_options
@options.format_option
def inspect(files: tuple[str, ...], format: str, **given: Any) -> None:
    """A file's shape: its tables, columns, determinants and counts, and what would be set aside.

    It takes any file that `import` or `reconcile` reads, and needs no ledger. It prints no name, id or value,
    not even the file's own name, so you can send it with a bug report.
    """
    from trueup.api.inputs.inspection import Shape, inspect_file

    for file in files:
        os.stat(file)
    print_rows(Shape._fields, inspect_file(*files, **given), format)
