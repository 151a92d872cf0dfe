"""The largest history that is read. For a workbook, the bytes are those of its unpacked parts."""

MAX_BYTES = 200 * 2**20
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
