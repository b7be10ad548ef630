"""The colours inside the mouth, and the teeth as a photo shows them."""
