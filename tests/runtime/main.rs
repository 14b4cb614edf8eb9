//! End-to-end tests of the runtime: compiled programs, run as processes under hostile conditions.

mod collector;
mod foreign;
mod io;
mod layout;
mod limits;
mod optimized_space;
mod space;
mod strings;
mod support;
