"""Rows that have gained columns since a release, whose programs unpack them by position."""

from typing import Any, Self


class Widened:
    """Goes before a NamedTuple among a row's bases. The new columns are attributes beside the tuple."""

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), **vars(self)}  # type: ignore[misc]

    def _replace(self, **changes: Any) -> Self:
        added = {name: changes.pop(name, value) for name, value in vars(self).items()}
        other: Self = super()._replace(**changes)  # type: ignore[misc]
        vars(other).update(added)
        return other
