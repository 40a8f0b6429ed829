"""The most that a file may ask of the readers. All lie well above what clinics record."""

MAX_CHANNELS = 512
MAX_DURATION_S = 31 * 86_400
MIN_FS_HZ = 20.0
MAX_FS_HZ = 50_000.0
# For formats that are read whole. WFDB, EDF and ISHNE files are read a stretch at a time.
MAX_WHOLE_FILE_BYTES = 2**30
MAX_VALUES_IN_MEMORY = 2**28
MAX_XML_BYTES = 2**28
MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 3_000_000
MAX_HEADER_BYTES = 2**23
MAX_ANNOTATION_BYTES = 2**26
# For archives and workbooks, once unpacked.
MAX_UNPACKED_BYTES = 2**31
# Files in an archive, objects in an HDF5 file, and recordings in any one file.
MAX_PARTS = 200_000
