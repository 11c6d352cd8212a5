"""What the board holds: the workbook, what was entered over it, the plan and their history."""
