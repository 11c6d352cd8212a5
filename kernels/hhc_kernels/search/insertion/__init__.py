"""Finding the cheapest place for a task: estimate every position, then try the best."""
