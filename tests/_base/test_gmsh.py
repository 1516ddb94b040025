"""Gmsh files of the unit square, written by hand in each way that Gmsh saves groups."""

import pytest

from sarfem._base.mesh.starting import starting_mesh

NAMES = '$PhysicalNames\n3\n1 1 "wall: west"\n1 9 "ray"\n2 3 "all"\n$EndPhysicalNames\n'
CORNERS = ["0 0 0", "1 0 0", "1 1 0", "0 1 0", "3 0 0", "3 1 0"]

# The lower triangle is in two groups, and so stands twice. The ray lies off the mesh.
OLD = (
    f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{NAMES}$Nodes\n6\n"
    + "".join(f"{number} {corner}\n" for number, corner in enumerate(CORNERS, 1))
    + "$EndNodes\n$Elements\n6\n1 1 2 1 1 1 4\n2 1 2 9 2 5 6\n3 1 2 2 3 2 3\n"
    + "4 2 2 2 1 1 2 3\n5 2 2 3 1 1 2 3\n6 2 2 3 2 1 3 4\n$EndElements\n"
)
# As with Mesh.SaveAll, the fourth line is in no group. The lower triangle's unnamed group is its second.
BOX = "0 0 0 1 1 0"
NEW = (
    f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n{NAMES}$Entities\n0 4 2 0\n"
    + f"1 {BOX} 1 1 0\n2 {BOX} 1 9 0\n3 {BOX} 1 2 0\n4 {BOX} 0 0\n1 {BOX} 2 3 2 0\n2 {BOX} 1 3 0\n$EndEntities\n"
    + "$Nodes\n1 6 1 6\n2 1 0 6\n1\n2\n3\n4\n5\n6\n"
    + "".join(f"{corner}\n" for corner in CORNERS)
    + "$EndNodes\n$Elements\n6 6 1 6\n1 1 1 1\n1 1 4\n1 2 1 1\n2 5 6\n1 3 1 1\n3 2 3\n1 4 1 1\n4 1 2\n"
    + "2 1 2 1\n5 1 2 3\n2 2 2 1\n6 1 3 4\n$EndElements\n"
)


@pytest.mark.parametrize("text", [OLD, NEW, NEW.replace("\n", "\r\n")], ids=["2.2", "4.1", "4.1 on Windows"])
def test_groups_stay_where_they_were(text, tmp_path):
    (tmp_path / "square.msh").write_bytes(text.encode())
    mesh = starting_mesh(None, tmp_path / "square.msh")
    sides = {name: mesh.p[0, mesh.facets[:, own]].ravel().tolist() for name, own in mesh.boundaries.items()}
    assert sides == {"wall: west": [0, 0], "2": [1, 1]} and mesh.nelements == 2
    assert {name: len(own) for name, own in mesh.subdomains.items()} == {"2": 1, "all": 2}
    assert mesh.p[:, mesh.t[:, mesh.subdomains["2"]]].mean(axis=(1, 2)) == pytest.approx([2 / 3, 1 / 3])
