"""Master schedules: the fewest anonymous tours that serve every visit."""
