import gmsh
import pytest

from leadshift.geometry.io.gmsh import gmsh_model
from leadshift.geometry.organs import solid_cache
from leadshift.geometry.regions import Region


def test_solids_are_cut_once_and_again_after_damage_or_a_change(tmp_path, monkeypatch):
    monkeypatch.setattr(solid_cache, "cache_folder", lambda name: tmp_path)
    source, cuts, occ = tmp_path / "shapes.py", [], gmsh.model.occ

    def build():
        cuts.append(1)
        boxes = occ.addBox(0, 0, 0, 1, 1, 1), occ.addBox(1, 0, 0, 2, 1, 1)
        occ.synchronize()
        return dict(zip(boxes, (Region.HIS, Region.AVN), strict=True))

    def cuts_so_far():
        with gmsh_model("boxes"):
            volumes = solid_cache.cached_volumes(source, build)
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
