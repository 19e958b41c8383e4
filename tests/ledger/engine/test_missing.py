"""Sets of missing positions, against a plain dict of sets."""

from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.engine.missing import Lack, Waiting, grouped, lacks_in, preferring, repeated, united, within

HOURS, INTERVALS = 25, 100


def lacking(name, bits):
    lack = Lack(name, "", "", "")
    plain = {at: {lack._replace(period=at + 1)} for at in range(INTERVALS) if bits >> at & 1}
    return Waiting(bits, [lack]), plain


def listed(name, positions):
    lack = Lack(name, "", "", "", None if len(positions) % 2 else 7)
    return dict.fromkeys(positions, lack), {at: {lack} for at in positions}


def both(a, b):
    return united((a[0], b[0])), {at: a[1].get(at, set()) | b[1].get(at, set()) for at in {*a[1], *b[1]}}


def first(a, b):
    return preferring(a[0], b[0]), b[1] | a[1]


def some(a, bits):
    return within(a[0], bits), {at: lacks for at, lacks in a[1].items() if bits >> at & 1}


def by_hour(a, hours):
    """Into hours, of which some are kept, and back into intervals."""
    kept = within(grouped(a[0] or {}, 4), hours)
    plain = {
        at: set().union(*(a[1].get(at // 4 * 4 + quarter, ()) for quarter in range(4)))
        for at in range(INTERVALS)
        if hours >> at // 4 & 1
    }
    return repeated(kept or {}, 4), {at: lacks for at, lacks in plain.items() if lacks}


def twice(a, bits):
    """One part that is reached by two ways."""
    return both(some(a, bits), by_hour(a, bits >> HOURS))


BITS, NAMES = st.integers(0, 2**INTERVALS - 1), st.sampled_from("abc")
MISSING = st.recursive(
    st.builds(lacking, NAMES, BITS) | st.builds(listed, NAMES, st.sets(st.integers(0, INTERVALS - 1))),
    lambda inner: st.one_of(
        *(st.builds(each, inner, inner) for each in (both, first)),
        *(st.builds(each, inner, BITS) for each in (some, by_hour, twice)),
    ),
    max_leaves=6,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(MISSING)
def test_each_position_waits_for_what_a_plain_dict_says(pair):
    missing, plain = pair[0] or {}, pair[1]
    assert {at: lacks_in({0: lacks}) for at, lacks in missing.items()} == plain
    assert [at for at in range(-1, INTERVALS + 1) if at in missing] == sorted(plain)
    assert lacks_in(missing) == set().union(*plain.values())
