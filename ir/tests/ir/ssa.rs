//! SSA construction, demotion and compaction keep what a function prints, on any graph.

use proptest::prelude::*;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::interpret::{self, Options};
use tigerc_ir::{BinaryOp, Block, Builder, Builtin, Cond, Function, Id, Module, Op, Type, ssa, verify};

use crate::graphs::{Graph, function_of, graphs, seeded};

/// In a block, a variable is printed or is set from another.
type Access = (usize, bool, usize, usize);

fn accesses() -> impl Strategy<Value = Vec<Access>> {
    prop::collection::vec((0..16usize, any::<bool>(), 0..4usize, 0..4usize), 0..24)
}

/// Each block takes the edge that the input names, and the end of the input fails a check.
fn function_with(graph: &Graph, accesses: &[Access]) -> Function {
    let mut function = function_of(graph);
    let location = function.location;
    let variables = [(); 4].map(|()| function.add_variable(Type::Int, None, location));
    for (step, &(node, prints, source, target)) in accesses.iter().enumerate() {
        let mut builder = Builder::new(&mut function, Block::new(node % graph.len()), location);
        if prints {
            let read = builder.get(variables[source]);
            builder.emit(Op::Builtin(Builtin::PrintInt), &[read], Type::Void);
        } else {
            let read = if step % 2 == 0 { builder.get(variables[source]) } else { builder.int(0) };
            let sum = builder.binary_with(BinaryOp::Add, read, step as i64 + 1);
            builder.set(variables[target], sum);
        }
    }
    for block in function.blocks.ids() {
        let mut builder = Builder::new(&mut function, block, location);
        let (choice, zero) = (builder.emit(Op::Builtin(Builtin::ReadByte), &[], Type::Int), builder.int(0));
        builder.check(Cond::Ge, choice, zero, tigerc_ir::Fault::Division);
        function[block].terminator.args.fill(choice);
    }
    function
}

fn output(function: &Function, path: &[u8]) -> Vec<u8> {
    let mut module = Module::default();
    module.functions.push(function.clone());
    verify::module(&module).unwrap();
    let mut output = Vec::new();
    interpret::run(&module, &Options::default(), &mut &path[..], &mut output, &mut std::io::sink()).unwrap();
    output
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn construction_and_demotion_keep_the_output(
        graph in graphs(),
        accesses in accesses(),
        path in prop::collection::vec(0..3u8, 40),
        crossings in any::<u64>(),
    ) {
        let mut function = function_with(&graph, &accesses);
        let expected = output(&function, &path);
        ssa::construct(&mut function);
        prop_assert!(function.variables.is_empty());
        prop_assert_eq!(&output(&function, &path), &expected);

        let cfg = Cfg::new(&function);
        let uses = function.use_counts(cfg.reverse_postorder());
        let mut phis = cfg.reverse_postorder().iter().flat_map(|&block| &function[block].phis);
        prop_assert!(phis.all(|&phi| uses[phi] > 0), "the form is pruned");

        ssa::demote(&mut function, &cfg, |home, user| crossings >> ((home.index() * 7 + user.index()) % 64) & 1 == 1);
        prop_assert_eq!(&output(&function, &path), &expected);
        ssa::construct(&mut function);
        prop_assert_eq!(&output(&function, &path), &expected);
        function.compact();
        prop_assert_eq!(&output(&function, &path), &expected);
    }
}
