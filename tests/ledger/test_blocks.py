"""The hours of each block, and its names."""

from datetime import date

import pytest

from ledger.blocks import block_hours, hour_count, parse_block
from ledger.calendar import parse_days


@pytest.mark.parametrize(
    ("month", "peak", "weekend", "nights"),
    [
        ("2026-03", 352, 144, 247),
        ("2026-07", 368, 128, 248),
        ("2026-11", 320, 160, 241),
        ("2024-03", 336, 160, 247),
    ],
)
def test_the_hours_of_a_month(month, peak, weekend, nights):
    expected = {
        "5x16": peak,
        "2x16": weekend,
        "7x8": nights,
        "7x16": peak + weekend,
        "wrap": weekend + nights,
        "7x24": peak + weekend + nights,
    }
    assert {block: hour_count(block, *parse_days(month)) for block in expected} == expected


def test_the_peak_follows_the_clock_when_it_changes():
    short, long = date(2026, 3, 8), date(2026, 11, 1)
    assert block_hours("2x16", short) == tuple(range(6, 22))
    assert block_hours("7x8", short) == (1, 2, 3, 4, 5, 22, 23)
    assert block_hours("2x16", long) == tuple(range(8, 24))
    assert block_hours("7x8", long) == (1, 2, 3, 4, 5, 6, 7, 24, 25)


@pytest.mark.parametrize(
    ("day", "is_peak"),
    [
        *[(day, False) for day in ("2026-01-01", "2026-05-25", "2026-09-07", "2026-11-26", "2026-12-25")],
        ("2021-07-05", False),  # The Monday after a holiday on a Sunday.
        ("2026-07-03", True),  # The Friday before one on a Saturday.
        ("2026-11-27", True),
        ("2026-01-19", True),
    ],
)
def test_nerc_holidays_have_no_weekday_peak(day, is_peak):
    assert len(block_hours("5x16", date.fromisoformat(day))) == 16 * is_peak


def test_blocks_as_traders_spell_them():
    spellings = {
        "7x24": ["ATC", "RTC", "Flat", "7 X 24", "24x7"],
        "5x16": ["peak", "On-Peak", "PeakWD", "5×16"],
        "2x16": ["PeakWE", "2x16H"],
        "wrap": ["Wrap", "5x8, 2x24"],
    }
    for block, names in spellings.items():
        assert set(map(parse_block, names)) == {block}
    with pytest.raises(ValueError, match=r"may be wrap .* or 7x8"):
        parse_block("Off-Peak")
    assert parse_block("Off-peak", off_peak="7x8") == "7x8"
    with pytest.raises(ValueError, match="'6x16' is not a block"):
        parse_block("6x16")
