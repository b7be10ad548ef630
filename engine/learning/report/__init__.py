"""The page by which an artist reviews a learned model."""
