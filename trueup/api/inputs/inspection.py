"""Looks at files, with no ledger."""

import os
from typing import Any

from ledger.files import ReadOptions
from ledger.files.inspection import Shape, inspect_files

__all__ = ["Shape", "inspect_file"]


def inspect_file(*paths: str | os.PathLike[str], **options: Any) -> list[Shape]:
    """The shape of what `import` or `reconcile` would read in these files, with no name, id or value.

    The options are those of `Ledger.import_file`.
    """
    return inspect_files(paths, ReadOptions(**options))
