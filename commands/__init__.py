"""A module per subcommand, each with `add_parser`. Tasks are imported when first run."""
