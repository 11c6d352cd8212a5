"""Sheets in the words and shapes of agencies, restated as the standard tables."""
