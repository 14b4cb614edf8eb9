//! What the loop passes know about a loop: its shape, what it writes, and how its values evolve.

mod dependence;
mod induction;
mod linear;
mod shape;
mod trips;
mod writes;

pub(super) use dependence::{Access, Dependence};
pub(super) use induction::{Evolution, Induction};
pub(super) use linear::Linear;
pub(super) use shape::{Nests, Shape, edge_condition, with_nests};
pub(super) use trips::{Relation, Trips, staying_condition};
pub(super) use writes::{Writes, can_run_early, is_barrier};
