//! Loop analyses and optimizations.
