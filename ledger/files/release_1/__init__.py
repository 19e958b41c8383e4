"""What release 1 stored for some files. It kept no record of its imports, and read some files otherwise."""

from ledger.files.release_1.stored import Reimport, stored_events, to_withdraw, unrecorded

__all__ = ["Reimport", "stored_events", "to_withdraw", "unrecorded"]
