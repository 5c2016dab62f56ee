"""The paper's phase analysis: triangles, regions and the boundary's checks."""
