//! Loop unswitching (Allen and Cocke, "A catalogue of optimizing transformations", 1972): a branch on
//! invariants moves ahead of its loop, which gets one copy for each way.

use tigerc_ir::pipeline::Param;
use tigerc_ir::{Block, Exit, Function};

use crate::edit::{Duplicator, keep_only_edge, with_nests};
use crate::facts::{Nests, Shape};
use crate::{Changed, Context, Pass};

pub(crate) const PASS: Pass =
    Pass::function("unswitch", "move a branch on invariants out of its loop", |function, context| {
        with_nests(function, context, run)
    })
    .with_params(&[SIZE]);

const SIZE: Param = Param::new("unswitch-size", 48, "most instructions in a loop that is unswitched");

fn run(function: &mut Function, nests: &Nests, context: &mut Context) -> Changed {
    let (mut duplicator, mut decided) = (Duplicator::default(), Vec::new());
    for shape in nests.innermost() {
        let Some(block) = invariant_branch(function, shape).filter(|_| !shape.is_cold(function)) else {
            continue;
        };
        let (size, mut branch) = (shape.size(function), function[block].terminator.clone());
        if size > context.param(&SIZE) {
            context
                .trace
                .missed(branch.location, || format!("loop not unswitched: it has {size} instructions"));
            continue;
        }
        context.trace.did("loops unswitched", branch.location, "branch moved out of its loop");
        let copies = duplicator.copy(function, shape.blocks);
        for (edge, header) in branch.edges.iter_mut().zip([shape.header, copies.block(shape.header)]) {
            edge.target = header;
            edge.args = shape.entry(function).args.clone();
        }
        function[shape.preheader].terminator = branch;
        decided.extend([(block, 0), (copies.block(block), 1)]);
    }
    let changed = duplicator.finish(function);
    decided.into_iter().for_each(|(block, edge)| keep_only_edge(function, block, edge));
    changed
}

/// The first branch on invariants that every iteration makes.
fn invariant_branch(function: &Function, shape: Shape) -> Option<Block> {
    shape.blocks.iter().copied().find(|&block| {
        let terminator = &function[block].terminator;
        matches!(terminator.exit, Exit::Branch(_))
            && shape.always_runs(block)
            && !terminator.args.iter().any(|&arg| shape.defines(arg))
            && !terminator.args.iter().all(|&arg| function[arg].op.is_constant())
    })
}
