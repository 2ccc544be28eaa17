"""A small image, and one of everything that is made from one."""

import io

import numpy as np

from tests.support.samples.uploads import MASSES
from tests.support.service import WAIT, succeeded


def add_image_results(admin):
    image_id = succeeded(admin.post("/v1/images", content=cube_file(), headers=WAIT))["image_id"]
    segmented = admin.run(kind="segment", image_id=image_id)
    return {
        "image_id": image_id,
        "segmentation_id": segmented["segmentation_id"],
        **admin.run(kind="factorize", image_id=image_id, components=2),
    }


def cube_file():
    file = io.BytesIO()
    np.savez(file, counts=np.random.default_rng(0).poisson(5, (4, 5, 3)) + 1, mz=MASSES)
    return file.getvalue()
