"""Development tools; not part of the add-on or the wheel."""
