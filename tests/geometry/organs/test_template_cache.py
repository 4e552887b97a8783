import gmsh
import numpy as np
import pytest

from leadshift.geometry.io.gmsh import gmsh_model
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs import template_cache
from leadshift.geometry.regions import Region


def test_solids_are_cut_once_and_again_after_damage_or_a_change(tmp_path, monkeypatch):
    monkeypatch.setattr(template_cache, "cache_folder", lambda name: tmp_path)
    source, cuts, occ = tmp_path / "shapes.py", [], gmsh.model.occ

    def build():
        cuts.append(1)
        boxes = occ.addBox(0, 0, 0, 1, 1, 1), occ.addBox(1, 0, 0, 2, 1, 1)
        occ.synchronize()
        return dict(zip(boxes, (Region.HIS, Region.AVN), strict=True))

    def cuts_so_far():
        with gmsh_model("boxes"):
            volumes = template_cache.cached_volumes(source, build)
            sizes = {region: occ.getMass(3, tag) for tag, region in volumes.items()}
        assert sizes == pytest.approx({Region.HIS: 1, Region.AVN: 2})
        return len(cuts)

    source.write_text("one")
    assert (cuts_so_far(), cuts_so_far()) == (1, 1)
    (file,) = tmp_path.glob("*.xao")
    file.write_bytes(file.read_bytes()[:500])
    assert (cuts_so_far(), cuts_so_far()) == (2, 2)
    source.write_text("two")
    assert cuts_so_far() == 3


def test_a_mesh_is_made_once_for_each_size_and_again_after_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(template_cache, "cache_folder", lambda name: tmp_path)
    (source := tmp_path / "shapes.py").write_text("one")
    built = []

    def builds_after(size):
        def build():
            built.append(size)
            return Mesh(size * np.eye(4, 3), np.array([[0, 1, 2, 3]]), np.array([Region.HIS]))

        assert template_cache.cached_mesh(source, str(size), build).points.max() == size
        return len(built)

    assert [builds_after(size) for size in (2.0, 2.0, 3.0, 2.0)] == [1, 1, 2, 2]
    for file in tmp_path.glob("*.npz"):
        file.write_bytes(file.read_bytes()[:300])
    assert builds_after(2.0) == 3
