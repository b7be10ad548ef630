"""The bodies of the public functions, a module per subject. `api.py` lists them."""
