"""A person's face onto a character of any topology (see docs/exporting-transfer.md)."""
