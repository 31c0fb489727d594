//! Differential tests, fuzzing and benchmarks of the whole toolchain.
