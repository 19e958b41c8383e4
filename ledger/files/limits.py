"""The most that a file may hold. Each limit is well above the largest of ERCOT's reports."""

MB = 1024 * 1024

EVENT_FILE_BYTES = 16 * 1024 * MB
TABLE_BYTES = 16 * 1024 * MB
# A workbook's sheet is held in memory whole.
SHEET_BYTES = 512 * MB
# JSON and XML are held in memory whole. Their items are counted by their commas or tags.
DOCUMENT_BYTES = 64 * MB
DOCUMENT_ITEMS = 3_000_000
LINE_CHARACTERS = MB
# Excel can leave a whole sheet of empty rows behind the data.
EMPTY_LINES = 1_100_000
COLUMNS = 1000
SHEET_CELLS = 30_000_000
NESTED_ELEMENTS = 100
ROWS_ABOVE_HEADER = 100
ROWS_LEFT_OUT = 100_000
# The rows of a standing sheet.
FILE_SERIES = 100_000
# Series of one day in memory at once. Those of a table that runs through many days wait on disk.
IMPORT_SERIES = 500_000

FILES = 100_000
NESTED_ARCHIVES = 5
UNPACKED_BYTES = 2048 * MB
# Real reports pack 5 to 40 times. An archive may pack tighter than the ratio only up to the allowance.
UNPACKED_RATIO = 200
UNPACKED_ALLOWANCE_BYTES = 64 * MB
