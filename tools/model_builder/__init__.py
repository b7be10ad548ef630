"""Builds assets/head.npz from the CC0 MakeHuman data. Run `python3 tools/dev.py model`."""
