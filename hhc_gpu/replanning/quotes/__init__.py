"""Quotes: what a new patient would cost, and the best few ways to serve them."""
