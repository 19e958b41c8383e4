"""What version 3 changes in version 2. Version 2's own rules must go on giving what they gave."""

from ledger.engine.rulebook import Check, Parameter, Rule

# Each takes the place of version 2's rule for the same charge.
REVISED: tuple[Rule, ...] = ()

# New charges. They run first, in this order, so that any pool can add them up.
ADDED: tuple[Rule, ...] = ()

CHECKS: tuple[Check, ...] = ()

# Each is new, or takes the place of version 2's parameter of the same name.
PARAMETERS: tuple[Parameter, ...] = ()

# The types of event that it reads besides. Determinants follow from the rules.
INPUTS: frozenset[str] = frozenset()
