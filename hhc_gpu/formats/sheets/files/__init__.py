"""Sheets of cells to and from CSV and .xlsx files, whatever the cells mean."""
