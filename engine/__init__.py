"""Arrays in, arrays out: millimetres, +Y up, the face looking along +Z. Never imports Blender."""
