"""What every layer uses: arrays, errors, limits, files and triangle meshes. Imports nothing else of sarfem."""
