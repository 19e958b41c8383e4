"""Cents: the one rounding, and the one way to share a pool."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction


def round_cents(dollars: Fraction) -> int:
    return round_all([dollars.numerator], dollars.denominator)[0]


def round_all(numerators: Sequence[int], denominator: int) -> list[int]:
    """Dollars over one denominator, to cents, halves away from zero."""
    if denominator % 200:
        numerators, denominator = [value * 200 for value in numerators], denominator * 200
    cent, half = denominator // 100, denominator // 200
    return [(value + half) // cent if value >= 0 else -((half - value) // cent) for value in numerators]


def allocate_cents(total_cents: int, weights: Sequence[int]) -> list[int]:
    """Share a total by weights, which are not negative and not all 0.

    Each share is rounded down; the cents left over go to the largest remainders, ties to the earliest.
    """
    whole, size = sum(weights), abs(total_cents)
    products = [size * weight for weight in weights]
    shares = [product // whole for product in products]
    if left_over := size - sum(shares):
        remainders = [product % whole for product in products]
        for index in sorted(range(len(shares)), key=remainders.__getitem__, reverse=True)[:left_over]:
            shares[index] += 1
    return shares if total_cents >= 0 else [-share for share in shares]


def dollars(cents: int) -> Decimal:
    # Built from text, because Decimal arithmetic rounds to its context.
    return Decimal(f"{cents}E-2")


def to_cents(amount: Decimal) -> int:
    """Sums are made in cents, since Decimal rounds past 28 digits."""
    return round_cents(Fraction(amount))
