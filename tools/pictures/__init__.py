"""Draws the pictures of the README and the manual, from the public-domain astronaut and random heads."""
