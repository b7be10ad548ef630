"""Named landmarks, their files and the detector."""
