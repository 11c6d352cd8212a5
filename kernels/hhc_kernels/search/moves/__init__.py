"""The ways in which an iteration changes a plan, before recreate serves what is left out."""
