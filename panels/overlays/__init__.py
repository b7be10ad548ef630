"""Drawing over the viewport. These import numpy, so they are imported when first shown."""
