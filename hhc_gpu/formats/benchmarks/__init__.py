"""Readers of the public benchmark formats that are not the product's own."""
