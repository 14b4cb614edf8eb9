//! Schedules against their dependences, as stated pair by pair.

use proptest::prelude::*;
use tigerc_ir::pipeline::{Session, Settings};
use tigerc_ir::{FileId, GlobalId, Id, Location, Region};

use super::*;
use crate::mir::{Arg, BlockData, InstLists, Order};
use crate::x86::{Op, registers};

fn any_order() -> impl Strategy<Value = Order> {
    let region = || (0..2usize).prop_map(|index| Region::Global(GlobalId::new(index)));
    prop_oneof![
        8 => Just(Order::Free),
        2 => Just(Order::Guarded),
        4 => region().prop_map(Order::Reads),
        3 => region().prop_map(Order::Writes),
        3 => prop::option::of(region()).prop_map(Order::Check),
        1 => Just(Order::Fence),
    ]
}

/// Instruction `n` defines register `n` and is on line `n`; it reads two earlier registers, or one and memory.
fn block_of(shapes: &[(Order, usize, usize)]) -> Function<Op> {
    let mut insts = Vec::new();
    for (position, &(order, left, right)) in shapes.iter().enumerate() {
        let operand = |back: usize| {
            position.checked_sub(back).map_or(Arg::Slot(VReg::new(0)), |index| Arg::Reg(VReg::new(index)))
        };
        let location = Location::new(FileId::new(0), position as u32, 1);
        insts.push(Inst {
            order,
            ..Inst::new(Op::Negate, &[VReg::new(position)], &[operand(left), operand(right)], location)
        });
    }
    let last = Location::new(FileId::new(0), shapes.len() as u32, 1);
    insts.push(Inst { order: Order::Fence, ..Inst::new(Op::Return, &[], &[], last) });
    insts.reverse();
    let spans = IdVec::filled(0..insts.len() as u32, 1);
    Function {
        blocks: vec![BlockData::new(1.0, false)].into(),
        insts: InstLists::from_reversed(insts, spans),
        kinds: IdVec::filled(Kind::Int, shapes.len()),
        variables: IdVec::new(),
        constants: Vec::new(),
        jump_tables: Vec::new(),
    }
}

fn must_precede(first: &Inst<Op>, second: &Inst<Op>) -> bool {
    let touches = |inst: &Inst<Op>, region| {
        [Order::Reads(region), Order::Writes(region), Order::Check(Some(region))].contains(&inst.order)
    };
    let overwrites =
        |writer: &Inst<Op>, other| matches!(writer.order, Order::Writes(region) if touches(other, region));
    first.defs.iter().any(|&def| second.args.contains(&Arg::Reg(def)))
        || [first.order, second.order].contains(&Order::Fence)
        || (matches!(first.order, Order::Check(_)) && second.order != Order::Free)
        || overwrites(first, second)
        || overwrites(second, first)
}

fn scheduled_lines(mut function: Function<Op>) -> Vec<usize> {
    let cfg = function.cfg();
    let liveness = Liveness::of_registers(&function, &cfg);
    let session = Session::new(Settings::default());
    schedule(&mut function, (&cfg, &liveness), &registers::allocatable(None), &mut session.trace());
    function.insts[Block::ENTRY].iter().map(|inst| inst.location.line as usize).collect()
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn keeps_every_dependence(shapes in prop::collection::vec((any_order(), 1..12usize, 1..30usize), 1..150)) {
        let function = block_of(&shapes);
        let original = function.insts[Block::ENTRY].to_vec();
        let lines = scheduled_lines(function);
        let mut sorted = lines.clone();
        sorted.sort_unstable();
        prop_assert_eq!(sorted, Vec::from_iter(0..original.len()));
        for (position, &ahead) in lines.iter().enumerate() {
            for &overtaken in lines[position..].iter().filter(|&&line| line < ahead) {
                prop_assert!(!must_precede(&original[overtaken], &original[ahead]), "{ahead} passed {overtaken}");
            }
        }
    }
}

#[test]
fn starts_an_independent_load_while_another_is_under_way() {
    let load = (Order::Guarded, 9, 9);
    let function = block_of(&[load, (Order::Free, 1, 1), load, (Order::Free, 1, 2)]);
    assert_eq!(scheduled_lines(function), [0, 2, 1, 3, 4]);
}
