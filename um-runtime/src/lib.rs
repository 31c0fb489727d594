//! The heap, console and interpreter inside every executable that um-aot writes.
