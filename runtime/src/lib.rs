//! The runtime that programs compiled by tigerc link with.

pub mod abi;
