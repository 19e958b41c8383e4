"""The families of charges in version 2, in the order that they run: a pool comes after what it adds up.

Each module lists its `RULES`. It may list `CHECKS`, which warn, and `BALANCED`, its charges that net to 0.00.
"""

from ledger.rules.nodal import (
    capacity_short,
    congestion,
    day_ahead,
    day_ahead_make_whole,
    deviation,
    fee,
    given,
    imbalance,
    pools,
    rights,
    ruc,
)
from ledger.rules.nodal.ancillary import day_ahead as ancillary_day_ahead
from ledger.rules.nodal.ancillary import real_time as ancillary_real_time

FAMILIES = [
    day_ahead,
    congestion,
    imbalance,
    ancillary_day_ahead,
    ancillary_real_time,
    day_ahead_make_whole,
    rights,
    deviation,
    given,
    ruc,
    capacity_short,
    pools,
    fee,
]
