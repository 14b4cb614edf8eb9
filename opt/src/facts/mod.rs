//! What is known about code: one answer to each question, for the built-in passes and for yours.
//!
//! | question | ask |
//! |---|---|
//! | What range or length has this value, and may it be nil? | [`Fact::of`], [`Context::facts`](crate::Context::facts), [`ModuleContext::cells`](crate::ModuleContext::cells) |
//! | Who uses it? | [`uses`], [`Context::uses`](crate::Context::uses) |
//! | What may be written? | [`Context::writes`](crate::Context::writes) |
//! | May this run there? | [`Context::safe_from`](crate::Context::safe_from), [`Early`](tigerc_ir::analysis::Early) |

mod cells;
pub(crate) mod cost;
pub(crate) mod dataflow;
mod dependence;
mod diamond;
mod expression;
mod fact;
mod flat;
mod flows;
mod induction;
mod interval;
mod knowledge;
mod linear;
mod magnitudes;
mod memory;
mod nests;
mod patterns;
mod places;
mod queries;
mod ranges;
mod reduction;
mod sites;
mod tags;
mod transfer;
mod trips;
mod uses;
mod writes;

pub use cells::{Cells, Size};
pub use fact::Fact;
pub use interval::Interval;
pub use uses::{Use, User, uses};
pub(crate) use uses::{by_value, phi_inputs};
pub use writes::Writes;
pub(crate) use {
    dependence::*, diamond::*, expression::*, flat::*, induction::*, knowledge::*, linear::*, magnitudes::*,
    memory::*, nests::*, patterns::*, places::*, ranges::*, reduction::*, sites::*, tags::*, trips::*,
};
