"""Learns how pictures of one person differ, from the Face Research Lab London Set (CC-BY 4.0)."""
