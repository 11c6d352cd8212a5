"""What a sweep's results add up to: statistics, tables, curves and the page."""
