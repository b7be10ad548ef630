"""A head's hair: found in photos, given a volume, and grown as strands."""
