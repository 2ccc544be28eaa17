"""Images, and what is computed from them."""

import os
from pathlib import Path
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from tofpeak_cli.client.replies import Reply, Stored
from tofpeak_cli.client.resources.collection import Collection

View = TypeVar("View", bound=str)
ImageView: TypeAlias = Literal[
    "total-ion-image", "ion-image", "overlay", "shift-map", "depth-profile"
]


class Maps(Collection[Stored, Stored], Generic[View]):
    """Images, factorizations or segmentations. `View` names one of their maps."""

    def view(self, id: str, view: View, **parameters: Any) -> Reply:
        """One view as numbers, such as `view(id, "ion-image", peak=3).values`."""
        return (self._route / id / view).given(parameters).read(Reply)

    def export(self, id: str, view: View, **parameters: Any) -> bytes:
        """One view as a file: PNG, or with `format="npy"` an array. A depth profile is CSV."""
        return (self._route / id / view / "export").given(parameters).content()


class Images(Maps[ImageView]):
    """Images, whether uploaded, sharpened or separated."""

    def similar_peaks(self, id: str, **ion: Any) -> list[Reply]:
        """The peaks whose images most resemble that of an ion, such as `peak=3`."""
        found = (self._route / id / "similar-peaks").given(ion)
        return list(map(Reply.model_validate, found.items()))

    def download_imzml(self, id: str, path: str | os.PathLike[str], **layers: Any) -> None:
        """Save an image of peaks as a zip of an imzML and its .ibd."""
        (self._route / id / "imzml").given(layers).request("GET", into=Path(path))
