"""The value of one cell: text, numbers, times, days and references."""
