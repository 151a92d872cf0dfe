"""Size limits, set well above real use so that a slip of the finger fails at once."""

PERIODS = 100_000
LEAD_TIME = 1_000
ACI_HORIZON = 1_000
QUANTITY = 10**9
COST = 10**12
NODES = 10_000
UNITS_OF_A_PART = 10_000
MARKOV_STATES = 500
# Possible values of one quantity, summed over the periods in which its distribution differs.
SUPPORT = 20_000_000
FILE_BYTES = 20 * 2**20
# The largest sales file. For a workbook, the bytes are those of its unpacked parts.
MAX_BYTES = 200 * 2**20
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
# A cell of any other workbook takes twice the memory, and all its sheets are loaded at once.
MAX_CELLS_NOT_XLSX = 40_000_000
