//! The back end of tigerc: IR to x86-64 ELF.
mod link;
