//! Vector code for loops: the vectorizer, and the parts that it shares with unroll-and-jam.

mod cost;
mod emit;
mod flat;
mod reduction;
pub(super) mod vectorize;
mod widen;

pub(super) use flat::Flat;
pub(super) use reduction::reduction;
pub(super) use widen::{Products, Widener, has_vector_form};
