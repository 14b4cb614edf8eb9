//! The analyses and optimization passes of tigerc.
