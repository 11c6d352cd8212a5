"""The sheets and columns of an instance, and how they are read and written."""
