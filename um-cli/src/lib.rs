//! Command-line and file handling shared by the Universal Machine tools.
