"""A head's hair as Curves objects."""
