"""The product's own JSON files: instances, plans and their schemas."""
