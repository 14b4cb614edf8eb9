//! The analyses and optimization passes of tigerc.
//!
//! A pass is a plain function in a file of its name, described by a [`Pass`]. One table orders them, and
//! [`optimize`] follows it, giving each pass its dumps, remarks, timing, switch and verification. Any order
//! of passes is sound: each takes any verified function in SSA form, which is constructed on demand.
//!
//! [`optimize_with`] runs passes of your own among them.

mod algebra;
mod analysis;
mod calls;
mod edit;
mod inspect;
mod loops;
mod manager;
mod program;
mod scalar;
mod table;

pub use inspect::{analyses, draw_graph, graphs, print_analysis};
pub use loops::profile::{apply_profile, instrument};
pub use manager::{Changed, Context, Extension, Pass, Place, optimize, optimize_with};
pub use table::{default_order, params, passes};
