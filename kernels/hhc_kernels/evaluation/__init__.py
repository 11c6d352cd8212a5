"""From a giant tour to routes, start times and totals, and keeping those right as routes change."""
