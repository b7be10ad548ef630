"""From measurements to faces and cameras."""
