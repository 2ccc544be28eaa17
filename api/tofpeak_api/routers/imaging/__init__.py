"""Routes of images, and of what is made from them."""

from tofpeak_api.routers.imaging import factorizations, images

ROUTERS = (images.router, factorizations.router)
