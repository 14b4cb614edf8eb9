//! Loop analyses and optimizations, and their rows of the pass table. `docs/loops.md` describes each pass.
//!
//! Two rules run through all of them. Ints wrap, so a fact about order is proved or tested, never assumed.
//! And the original loop is kept as the fallback of any faster form, so a fault happens where it always did.

mod analysis;
mod descent;
mod edit;
mod exit_test;
mod final_values;
mod invariant_divisor;
mod join_tests;
mod licm;
mod listings;
mod nest;
mod peel;
mod pipeline;
mod predicate;
mod prefetch;
mod preheaders;
pub(crate) mod profile;
mod promote;
mod ranges;
mod reuse;
mod rotate;
mod split;
mod strength_reduce;
mod unroll;
mod unswitch;
mod vector;
mod version;

use nest::{interchange, jam};
use vector::vectorize;

use crate::inspect::Analysis;
use crate::scalar::{dce, gvn, if_convert, load_elim};
use crate::table::{Row, o1, o2, on_request};

pub(crate) const ROWS: &[Row] = &[
    // Loops are rotated and relieved of what does not change.
    on_request(preheaders::PASS),
    o1(rotate::PASS),
    o1(licm::PASS),
    o2(promote::PASS),
    o2(peel::UNROLL_FULLY),
    o2(peel::PASS),
    o2(unswitch::PASS),
    o2(reuse::PASS),
    o2(load_elim::PASS),
    o2(gvn::PASS),
    // Checks that can be proved go.
    o2(ranges::PASS),
    o2(dce::PASS),
    o2(licm::PASS),
    // Nests are reordered while they are still whole.
    o2(final_values::PASS),
    o2(jam::PASS),
    o2(interchange::PASS),
    o2(interchange::BLOCKING),
    o2(split::PASS),
    // The checks that remain are tested ahead of their loops, which frees those for the machine.
    o2(version::PASS),
    o2(dce::PASS),
    o2(vectorize::PASS),
    o2(reuse::PASS),
    o2(strength_reduce::PASS),
    o2(invariant_divisor::PASS),
    on_request(prefetch::PASS),
    on_request(pipeline::PASS),
    o2(unroll::PASS),
    o2(descent::PASS),
    o2(predicate::PASS),
    o2(join_tests::PASS),
    o2(licm::PASS),
    o2(if_convert::PASS),
];

pub(crate) const LATE_ROWS: &[Row] = &[o1(exit_test::PASS)];

pub(crate) const ANALYSES: &[Analysis] = &[
    Analysis {
        name: "induction-variables",
        summary: "how values evolve in each loop, and its trip count",
        print: listings::induction_variables,
    },
    Analysis { name: "ranges", summary: "the range, length and nil-ness of values", print: listings::ranges },
    Analysis {
        name: "dependences",
        summary: "the dependences between array accesses in innermost loops",
        print: listings::dependences,
    },
];
