//! A plain reference interpreter for the Universal Machine (UM-32).
