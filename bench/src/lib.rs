//! Benchmarks of tigerc beside C compilers, and the long-running fuzzer.
