"""From an anatomy, or a user's mesh, to labelled tetrahedra."""
