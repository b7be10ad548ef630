"""From 3D scans to heads: finding the face, fitting, completion and tracking."""
