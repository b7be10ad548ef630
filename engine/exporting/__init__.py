"""Heads for other programs: their resolution, and what glTF needs to animate them."""
