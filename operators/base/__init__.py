"""What the subjects of this layer share."""
