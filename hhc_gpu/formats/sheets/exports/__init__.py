"""A rostering system's list of calls, made into a workbook and a roster."""
