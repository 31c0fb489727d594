//! A compiler from the S-UM language to the Universal Machine (UM-32).
