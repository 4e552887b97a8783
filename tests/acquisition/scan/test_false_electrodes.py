"""Colours that are no electrodes are not taken for any."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from leadshift.acquisition.scan.capture import Source
from leadshift.acquisition.scan.pipeline import scan
from leadshift.geometry.electrodes import CHEST
from tests.support.mannequin import INTRINSICS, chest_points, write_frame


def found(folder):
    return scan(Source([folder], INTRINSICS)).electrodes.measured().names


def test_a_shifted_jpeg_adds_none_at_the_silhouette(tmp_path):
    write_frame(tmp_path / "a_depth.png", chest_points()[:4], colour=True, whole=True)
    colour = np.asarray(Image.open(tmp_path / "a_color.png"))
    (tmp_path / "a_color.png").unlink()
    Image.fromarray(np.roll(colour, (1, 2), (0, 1))).save(tmp_path / "a_color.jpg", quality=60)
    assert found(tmp_path) == CHEST[:4]


@pytest.mark.parametrize(
    ("cloth", "spots"),
    [
        ("tan", [(u, v) for u in range(10, 400, 20) for v in range(10, 400, 24)]),
        ("navy", [(188, 187), (212, 187), (228, 196)]),
        ("tan", [(228, 196)]),
    ],
    ids=["dots", "logo", "badge"],
)
def test_a_shirts_print_is_no_electrode(tmp_path, cloth, spots):
    write_frame(tmp_path / "a_depth.png")
    shirt = Image.new("RGB", (400, 400), cloth)
    for centre in spots:
        ImageDraw.Draw(shirt).circle(centre, 4, "white")
    shirt.save(tmp_path / "a_color.png")
    assert found(tmp_path) == ()
