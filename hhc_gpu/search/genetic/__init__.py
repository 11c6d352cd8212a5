"""The genetic algorithm: its main loop, population, crossover, mutation and repair."""
