"""What a search runs on and within: devices, memory, budget, checkpoints and progress."""
