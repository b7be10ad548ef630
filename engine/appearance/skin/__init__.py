"""How sliders change the skin, for the shader and for exported images."""
