"""The most that an event may hold. Each limit is well above what a real market sends."""

from datetime import date

EVENT_BYTES = 256 * 1024
STANDING_BYTES = 64 * 1024  # It must fit inside the entry that carries it into a day.
NAME_CHARACTERS = 200
ID_CHARACTERS = 500
WHOLE_DIGITS = 15
DECIMAL_PLACES = 40
CURVE_POINTS = 100
FIRST_DAY = date(1990, 1, 1)
LAST_DAY = date(2099, 12, 31)
FIRST_YEAR = 1900  # Of a time.
LAST_YEAR = 2199
