"""The nodal rulebooks, version by version."""
