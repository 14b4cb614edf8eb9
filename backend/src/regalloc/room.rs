//! How many values may stay in registers across an instruction, and whether a whole function keeps within that.

use tigerc_ir::analysis::Cfg;

use crate::mir::{Class, Collects, Function, Kind, Liveness, Opcode, Registers, SparseSet, Traits};

/// The room that an instruction's clobbers leave, for what outlives it and its late operand.
#[inline]
pub(super) fn beside_clobbers(registers: &Registers, class: Class, traits: &Traits, is_cold: bool) -> usize {
    // A rare call is no reason to confine a value to the callee-saved registers everywhere.
    if traits.is_call && is_cold { 0 } else { registers.set(class).without(traits.clobbers).len() }
}

/// The room that its results leave, for what outlives it.
#[inline]
pub(super) fn beside_results(registers: &Registers, class: Class, traits: &Traits, results: usize) -> usize {
    let usable = match traits.defs_avoid_clobbers {
        true => registers.set(class).without(traits.clobbers).len(),
        false => registers.count(class),
    };
    usable - results
}

/// Whether no value need ever leave its register. About half of all code is like that.
pub(super) fn suffices<O: Opcode>(
    function: &Function<O>,
    (cfg, liveness): (&Cfg, &Liveness),
    registers: &Registers,
) -> bool {
    let mut live = SparseSet::new(function.kinds.len());
    cfg.reverse_postorder().iter().all(|&block| {
        let data = &function.blocks[block];
        if function.is_lone_jump(block) {
            return true;
        }
        liveness.load_live_out(cfg, block, &mut live);
        function.insts[block].iter().rev().all(|inst| {
            let traits = inst.op.traits();
            inst.defs.iter().for_each(|&def| _ = live.remove(def));
            let kinds = |live: &SparseSet, is_wanted: &dyn Fn(Kind) -> bool| {
                live.members().iter().filter(|&&reg| is_wanted(function.kinds[reg])).count()
            };
            let fits = |live: &SparseSet, class: Class, room: usize| {
                live.members().len() <= room || kinds(live, &|kind| kind.class() == class) <= room
            };
            let mut has_room = inst.defs.first().is_none_or(|&def| {
                let class = function.kinds[def].class();
                fits(&live, class, beside_results(registers, class, &traits, inst.defs.len()))
            });
            if !traits.clobbers.is_empty() {
                traits.late_arg.and_then(|index| inst.args[index].reg()).map(|late| live.insert(late));
                has_room &= Class::ALL.into_iter().all(|class| {
                    fits(&live, class, beside_clobbers(registers, class, &traits, data.is_cold))
                });
                has_room &=
                    traits.collects != Collects::SeeingFrame || kinds(&live, &|kind| kind == Kind::Ref) == 0;
            }
            inst.for_each_use(|reg| _ = live.insert(reg));
            has_room
        })
    })
}
