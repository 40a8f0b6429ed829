"""The named arrays of MATLAB, NumPy and HDF5 files, and the recordings among them."""
