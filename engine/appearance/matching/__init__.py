"""Analysis by synthesis: the shape, colour and light whose render matches the photos."""
