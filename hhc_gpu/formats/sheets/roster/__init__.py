"""A plan as a roster, which a scheduler may edit and hand back."""
