"""Write docs/pictures/NAME.png for every picture, or for those that are named."""

import sys
from io import BytesIO
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

from illustrations import (
    alignment,
    assignment,
    calibration,
    identification,
    images,
    picking,
    published_pickers,
    studies,
)
from illustrations.style import STYLE

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
PICTURES = {
    "picking": picking.draw,
    "published-pickers": published_pickers.draw,
    "calibration": calibration.draw,
    "assignment": assignment.draw,
    "alignment": alignment.draw,
    "studies": studies.draw,
    "identification": identification.draw,
    "sharpen": images.draw_sharpening,
    "separate": images.draw_separation,
    "factorize": images.draw_factorization,
    "segment": images.draw_segmentation,
}


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    drawn = BytesIO()
    figure.savefig(drawn, format="png")
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(names: list[str]) -> None:
    if unknown := sorted(set(names) - set(PICTURES)):
        sys.exit(f"There is no picture {', '.join(unknown)}. Choose from {', '.join(PICTURES)}.")
    with plt.rc_context(STYLE):
        for name in names or PICTURES:
            figure, path = PICTURES[name](), FOLDER / f"{name}.png"
            save(figure, path)
            plt.close(figure)
            print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
