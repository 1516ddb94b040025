"""Triangle meshes: their geometry, tags, refinement and files. Knows no equations."""
