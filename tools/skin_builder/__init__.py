"""Draws assets/skin.npz: the wrinkles, spots and stubble that every head shares."""
