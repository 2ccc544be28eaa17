"""Routes of images, and of what is made from them."""

from tofpeak_api.routers.imaging import factorizations, images, segmentations, views

ROUTERS = (images.router, views.router, factorizations.router, segmentations.router)
