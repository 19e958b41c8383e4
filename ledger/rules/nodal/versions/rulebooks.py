"""The two nodal rulebooks, in each of their versions."""

from dataclasses import replace

from ledger.engine.rulebook import Check, Parameter, Rule, Rulebook
from ledger.rules.nodal import congestion, day_ahead, fee, make_whole, pools, warnings
from ledger.rules.nodal.shared import extract_totals, load
from ledger.rules.nodal.versions import version_1, version_2, version_3
from ledger.rules.parameters import CALENDAR, flag, quantity

WHOLE_MARKET = Parameter(
    "whole_market", False, "True where the ledger holds every QSE; false where it shadows a few.", flag
)
DAY_AHEAD_STATEMENT = Parameter(
    "day_ahead_statement", False, "Issue a day-ahead statement before the initial, as ERCOT does.", flag
)
BAND = (
    Parameter(
        "band_percent", "5", "How far output may stray from the step 2 base point, in percent.", quantity
    ),
    Parameter("band_mw", "5", "The same in MW. The wider of the two applies.", quantity),
)

NODAL_1 = Rulebook(
    name="nodal",
    version=1,
    market="nodal",
    title="Energy, day-ahead and in real time, with revenue neutrality.",
    standing="Current practice, for these charges only.",
    rules=(
        day_ahead.energy_charge,
        day_ahead.energy_payment,
        congestion.obligation_charge,
        congestion.obligation_payment,
        version_1.energy_imbalance,
        version_1.revenue_neutrality,
    ),
    parameters=(WHOLE_MARKET, *CALENDAR),
    inputs=frozenset({
        "rulebook.adopted", "meter.read", "dam.awarded", "trade.reported", "total.posted:load_mwh",
        "total.posted:LARTRNAMT", "price.posted:energy", "price.posted:energy_weighted",
        "price.posted:day_ahead",
    }),
    checks=(warnings.held_prices, warnings.purchases_without_load),
    pools=(("RTEIAMT", "RTOBLAMT", "LARTRNAMT"),),
    days_until_prices_final=2,
)  # fmt: skip

NODAL_2 = replace(
    NODAL_1,
    version=2,
    title="ERCOT's day-ahead and real-time statements.",
    standing="Current practice, by the protocols of late 2026.",
    rules=tuple(rule for family in version_2.FAMILIES for rule in family.RULES),
    parameters=(WHOLE_MARKET, fee.ADMIN_FEE, DAY_AHEAD_STATEMENT, *CALENDAR),
    inputs=NODAL_1.inputs
    | {"resource.registered", "price.posted:capacity", "price.posted:capacity_real_time"},
    checks=(
        *NODAL_1.checks,
        warnings.totals_taken_as_zero,
        warnings.inputs_out_of_their_time,
        load.loss_factors_unused,
        extract_totals.counted_twice,
        *(check for family in version_2.FAMILIES for check in getattr(family, "CHECKS", ())),
    ),
    pools=tuple(pool for family in version_2.FAMILIES for pool in getattr(family, "BALANCED", ())),
    moves_holidays=True,
)

NODAL_3 = replace(
    NODAL_2,
    version=3,
    rules=tuple(
        each
        for rule in {each.charge: each for each in (*NODAL_2.rules, *version_3.REVISED)}.values()
        for each in (rule, *version_3.ADDED.get(rule.charge, ()))
    ),
    pools=tuple({each[-1]: each for each in (*NODAL_2.pools, *version_3.BALANCED)}.values()),
    moves_christmas=True,
    parameters=tuple({each.name: each for each in (*NODAL_2.parameters, *version_3.PARAMETERS)}.values()),
    inputs=NODAL_2.inputs | version_3.INPUTS,
    checks=(*NODAL_2.checks, *version_3.CHECKS),
)


def with_make_whole(nodal: Rulebook, charge: Rule, *checks: Check) -> Rulebook:
    return replace(
        nodal,
        name="nprr444",
        title="The same, with a make-whole for supplemental reliability deployments.",
        standing="A proposal, NPRR 444. Today's protocols do not contain its make-whole.",
        rules=(*nodal.rules, make_whole.increase_payment, make_whole.decrease_payment, charge),
        parameters=(WHOLE_MARKET._replace(default=True), *BAND, *nodal.parameters[1:]),
        inputs=nodal.inputs | {"curve.posted", "lmp.posted", "dispatch.solved", "total.posted:LASRDAMT"},
        checks=(*nodal.checks, warnings.held_lmps, *checks),
        pools=(*nodal.pools, ("SRDIAMT", "SRDDAMT", "LASRDAMT")),
        days_until_prices_final=1,
    )


NPRR444_1 = with_make_whole(NODAL_1, version_1.make_whole_charge)
NPRR444_2 = with_make_whole(NODAL_2, pools.deployment_charge, make_whole.paid_without_deployment)
NPRR444_3 = with_make_whole(NODAL_3, pools.deployment_charge, make_whole.paid_without_deployment)

NODAL_RULEBOOKS = (NODAL_1, NODAL_2, NODAL_3, NPRR444_1, NPRR444_2, NPRR444_3)
