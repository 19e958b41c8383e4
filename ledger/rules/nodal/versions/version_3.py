"""What version 3 changes in version 2. Version 2's own rules must go on giving what they gave."""

from dataclasses import replace

from ledger.engine.rulebook import Check, Parameter, Rule
from ledger.events.nodal import SeriesSetAside
from ledger.rules.language import Determinant
from ledger.rules.nodal import (
    day_ahead_make_whole,
    deviation,
    fee,
    given,
    imbalance,
    pools,
    rights,
    ruc,
    warnings,
)
from ledger.rules.nodal.shared import deals
from ledger.rules.nodal.shared.guarantee import POSTED
from ledger.rules.nodal.shared.month_parameters import PARAMETERS as MONTHLY


def revised(rule: Rule, readings: list[str], *reads: Determinant) -> Rule:
    """The same formula. It sees a term only in a version that lists the term's determinant."""
    return replace(rule, readings=tuple(readings), reads=(*rule.reads, *reads))


_RUC_READINGS = [ruc.HOURS_AS_STATED, POSTED.format("RUCG"), *ruc.make_whole_payment.readings[1:]]

# Each takes the place of version 2's rule for the same charge.
REVISED: tuple[Rule, ...] = (
    revised(
        imbalance.energy_imbalance,
        [*imbalance.energy_imbalance.readings[:-1], imbalance.READS_AS_STATED],
        imbalance.retail_charging_mwh,
        *imbalance.ZONE_CREDITS,
    ),
    revised(imbalance.import_payment, ["Emergency imports are billed as given, as RTEDCIMPAMT."]),
    revised(
        day_ahead_make_whole.payment,
        [day_ahead_make_whole.ELIGIBLE, POSTED.format("DAMGCOST")],
        day_ahead_make_whole.posted_cost,
    ),
    revised(rights.shortfall_charge, [], *rights.OBLIGATION_WITH_REFUND, *rights.OPTION_WITH_REFUND),
    revised(deviation.deviation_charge, [deviation.GROUPED]),
    revised(ruc.make_whole_payment, _RUC_READINGS, ruc.posted_cost),
    revised(ruc.claw_back_charge, _RUC_READINGS, ruc.posted_cost),
    revised(fee.administration_fee, [fee.PROPOSED]),
    pools.shared(pools.NEUTRALITY),
)

# New charges, by the charge that they run after.
ADDED: dict[str, tuple[Rule, ...]] = {
    "RTDCIMPAMT": (given.emergency_import,),
    "DAOPTAMT": (rights.obligation_with_refund, rights.option_with_refund),
    "RMRAAMT": (given.misconduct, given.response_payment, given.response_charge),
}

# Each takes the place of the pool that ends in the same charge.
BALANCED = (pools.NEUTRALITY.balanced(),)

CHECKS: tuple[Check, ...] = (
    day_ahead_make_whole.cost_of_no_block,
    *deals.CHECKS,
    rights.posted_beside_awarded,
    *warnings.SET_ASIDE,
)

# Each is new, or takes the place of version 2's parameter of the same name.
PARAMETERS: tuple[Parameter, ...] = (fee.YEARLY_FEE, *MONTHLY)

# The types of event that it reads besides. Determinants follow from the rules.
INPUTS: frozenset[str] = frozenset({"deal.agreed", "right.awarded", SeriesSetAside.TYPE})
