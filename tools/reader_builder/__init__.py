"""Labels portraits with the help of larger networks, and trains the reader on them."""
