"""Pictures of fitted faces."""
