//! Cache blocking (Appel, section 21.5): a nest that crosses rows either way, such as a transposition, is walked
//! tile by tile. The work is in [`reorder`](super::nest::reorder).
//!
//! Tiles pay only if the cache cannot keep a line for each iteration of the inner loop until the next outer one,
//! so a guard tests how long that loop is.

use tigerc_ir::Function;
use tigerc_ir::pipeline::Param;

use super::nest::reorder::{Order, reorder_nests};
use crate::edit::with_nests;
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("cache-block", "walk a nest that crosses rows either way tile by tile", run)
        .with_params(&[TILE, LEAST]);

const TILE: Param = Param::new("tile-size", 32, "iterations of each loop in a tile of a blocked nest");

const LEAST: Param =
    Param::new("tile-from", 2000, "fewest iterations of the inner loop in a nest that is blocked");

fn run(function: &mut Function, context: &mut Context) -> Changed {
    let order =
        Order::Tiled { side: context.param(&TILE).max(1) as i64, least: context.param(&LEAST) as i64 };
    with_nests(function, context, |function, nests, context| reorder_nests(function, nests, context, order))
}
