"""The next period: what the plan before it hands on, and a plan that stays close to that."""
