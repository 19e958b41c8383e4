"""The web console and JSON API. They change the ledger only under `serve --allow-changes`."""
