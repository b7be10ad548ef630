"""Photo files to upright sRGB pixels and a focal length (see docs/photos.md)."""

from .reading import Photo, decode_photo, read_photo

__all__ = ["Photo", "decode_photo", "read_photo"]
