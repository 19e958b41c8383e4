"""The two nodal rulebooks."""

from dataclasses import replace

from ledger.engine.rulebook import Parameter, Rulebook
from ledger.rules.nodal import day_ahead, imbalance, load_shares, make_whole, warnings
from ledger.rules.parameters import CALENDAR, flag, quantity

WHOLE_MARKET = Parameter(
    "whole_market", False, "True where the ledger holds every QSE; false where it shadows a few.", flag
)

NODAL = Rulebook(
    name="nodal",
    version=1,
    market="nodal",
    title="Energy, day-ahead and in real time, with revenue neutrality.",
    standing="Current practice, for these charges only.",
    rules=(
        day_ahead.energy_charge,
        day_ahead.energy_payment,
        day_ahead.obligation_charge,
        day_ahead.obligation_payment,
        imbalance.energy_imbalance,
        load_shares.revenue_neutrality,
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

NPRR444 = replace(
    NODAL,
    name="nprr444",
    title="The same, with a make-whole for supplemental reliability deployments.",
    standing="A proposal, NPRR 444. Today's protocols do not contain its make-whole.",
    rules=(
        *NODAL.rules,
        make_whole.increase_payment,
        make_whole.decrease_payment,
        load_shares.make_whole_charge,
    ),
    parameters=(
        WHOLE_MARKET._replace(default=True),
        Parameter(
            "band_percent", "5", "How far output may stray from the step 2 base point, in percent.", quantity
        ),
        Parameter("band_mw", "5", "The same in MW. The wider of the two applies.", quantity),
        *CALENDAR,
    ),
    inputs=NODAL.inputs | {"curve.posted", "lmp.posted", "dispatch.solved", "total.posted:LASRDAMT"},
    checks=(*NODAL.checks, warnings.held_lmps),
    pools=(*NODAL.pools, ("SRDIAMT", "SRDDAMT", "LASRDAMT")),
    days_until_prices_final=1,
)
