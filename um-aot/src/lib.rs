//! A static recompiler from the Universal Machine (UM-32) to x86-64 Linux.
