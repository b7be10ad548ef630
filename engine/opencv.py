"""OpenCV, set up for life inside Blender. Import `cv2` from here."""

import cv2

__all__ = ["cv2"]

# Its pool of threads would linger, and hang a forked process. It frees Python's lock, so our threads scale.
cv2.setNumThreads(0)
cv2.setLogLevel(0)  # failures come as exceptions, which we turn into messages of our own
