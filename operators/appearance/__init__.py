"""A head's colour, texture and light."""
