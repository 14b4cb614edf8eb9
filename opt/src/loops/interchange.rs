//! Loop interchange (Appel, section 21.4): two loops change places if the outer one crosses fewer rows than the
//! inner one. The work is in [`reorder`](super::nest::reorder).

use tigerc_ir::Function;

use super::nest::reorder::{Order, reorder_nests};
use crate::edit::with_nests;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("interchange", "exchange two loops so that the inner one walks along rows", run);

fn run(function: &mut Function, context: &mut Context) -> Changed {
    with_nests(function, context, |function, nests, context| {
        reorder_nests(function, nests, context, Order::Exchanged)
    })
}
