//! Two rewrites that store a value wherever it is defined, so that its slot always holds it.

use tigerc_ir::IdVec;

use crate::mir::{Arg, Function, Inst, Liveness, Opcode, VReg};

/// Whether the instruction only brings a value back from its slot.
fn restores<O: Opcode>(inst: &Inst<O>, origins: &IdVec<VReg, VReg>) -> bool {
    inst.op == O::MOVE && inst.args[0] == Arg::Slot(origins[inst.defs[0]])
}

/// Stores each value where it is defined, if that happens less often than the stores that it has.
pub(super) fn hoist_stores<O: Opcode>(function: &mut Function<O>, origins: &IdVec<VReg, VReg>) {
    let defines = |inst: &Inst<O>| !restores(inst, origins) && inst.op != O::SPLIT;
    let mut savings: IdVec<VReg, f64> = IdVec::filled(0.0, origins.len());
    for (block, data) in function.blocks.iter() {
        for inst in &function.insts[block] {
            if let Some(owner) = inst.spilled() {
                savings[owner] += data.frequency;
            } else if defines(inst) {
                inst.defs.iter().for_each(|&def| savings[origins[def]] -= data.frequency * 1.01);
            }
        }
    }
    if savings.as_slice().iter().all(|&saving| saving <= 0.0) {
        return;
    }
    for block in function.blocks.ids() {
        let changes = |inst: &Inst<O>| {
            inst.spilled().iter().chain(&inst.defs).any(|&name| savings[origins[name]] > 0.0)
        };
        if !function.insts[block].iter().any(changes) {
            continue;
        }
        function.insts.rewrite(block, |_, inst, output| {
            if inst.spilled().is_some_and(|owner| savings[owner] > 0.0) {
                return;
            }
            let (defs, location) =
                (if defines(&inst) { inst.defs.clone() } else { Default::default() }, inst.location);
            output.push(inst);
            let hoisted = defs.into_iter().filter(|&def| savings[origins[def]] > 0.0);
            output.extend(hoisted.map(|def| Inst::spill(origins[def], def, location)));
        });
    }
}

/// Keeps the given names in memory (Appel, section 11.1): each use reads the slot, directly or through a
/// new register of its own, and each definition is stored at once.
pub(super) fn spill_everywhere<O: Opcode>(
    function: &mut Function<O>,
    (origins, liveness): (&mut IdVec<VReg, VReg>, &mut Liveness),
    names: &[VReg],
) {
    let mut flags = IdVec::filled(false, origins.len());
    names.iter().for_each(|&name| flags[name] = true);
    let is_spilled = |name: VReg| flags.get(name) == Some(&true);
    let Function { blocks, insts, kinds, .. } = function;
    for block in blocks.ids() {
        let mut is_touched = false;
        for inst in &insts[block] {
            inst.for_each_use(|name| is_touched |= is_spilled(name));
            is_touched |= inst.defs.iter().any(|&name| is_spilled(name));
        }
        if !is_touched {
            continue;
        }
        insts.rewrite(block, |_, mut inst, output| {
            let stores_itself = inst.spilled().is_some() && inst.args[1].reg().is_some_and(is_spilled);
            if stores_itself || (restores(&inst, origins) && is_spilled(inst.defs[0])) {
                return;
            }
            let (traits, location) = (inst.op.traits(), inst.location);
            let mut temporary = |name: VReg| {
                let owner = origins[name];
                origins.push(owner);
                (kinds.push(kinds[name]), owner)
            };
            let mut loaded: Vec<(VReg, VReg)> = Vec::new();
            for index in 0..inst.args.len() {
                let accepts_slot = inst.accepts_slot(index, &traits);
                let whole = inst.args[index].reg();
                let mut folded = None;
                inst.args[index].rename(|name| {
                    if !is_spilled(name) {
                        return name;
                    }
                    if let Some(&(_, copy)) = loaded.iter().find(|&&(original, _)| original == name) {
                        return copy;
                    }
                    let (copy, owner) = temporary(name);
                    if whole.is_some() && accepts_slot {
                        folded = Some(Arg::Slot(owner));
                    } else {
                        output.push(Inst::copy(copy, Arg::Slot(owner), location));
                        loaded.push((name, copy));
                    }
                    copy
                });
                inst.args[index] = folded.unwrap_or(inst.args[index]);
            }
            let mut stores = Vec::new();
            for def in inst.defs.iter_mut().filter(|def| is_spilled(**def)) {
                let (copy, owner) = temporary(*def);
                *def = copy;
                stores.push(Inst::spill(owner, copy, location));
            }
            output.push(inst);
            output.extend(stores);
        });
    }
    // The new registers live within one block.
    liveness.forget(is_spilled);
}
