//! Two rewrites that store a value wherever it is defined, so that its slot always holds it.

use std::mem::replace;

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
    for data in function.blocks.as_slice() {
        for inst in &data.insts {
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
    for data in function.blocks.as_mut_slice() {
        let changes = |inst: &Inst<O>| {
            inst.spilled().iter().chain(&inst.defs).any(|&name| savings[origins[name]] > 0.0)
        };
        if !data.insts.iter().any(changes) {
            continue;
        }
        let room = Vec::with_capacity(data.insts.len() + 1);
        for inst in replace(&mut data.insts, room) {
            if inst.spilled().is_some_and(|owner| savings[owner] > 0.0) {
                continue;
            }
            let (defs, location) =
                (if defines(&inst) { inst.defs.clone() } else { Default::default() }, inst.location);
            data.insts.push(inst);
            let hoisted = defs.into_iter().filter(|&def| savings[origins[def]] > 0.0);
            data.insts.extend(hoisted.map(|def| Inst::spill(origins[def], def, location)));
        }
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
    // The new registers live within one block.
    liveness.forget(is_spilled);
    let Function { blocks, kinds, .. } = function;
    for data in blocks.as_mut_slice() {
        let mut touches = 0;
        for inst in &data.insts {
            inst.for_each_use(|name| touches += usize::from(is_spilled(name)));
            touches += inst.defs.iter().filter(|&&name| is_spilled(name)).count();
        }
        if touches == 0 {
            continue;
        }
        let room = Vec::with_capacity(data.insts.len() + touches);
        for mut inst in replace(&mut data.insts, room) {
            let stores_itself = inst.spilled().is_some() && inst.args[1].reg().is_some_and(is_spilled);
            if stores_itself || (restores(&inst, origins) && is_spilled(inst.defs[0])) {
                continue;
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
                        data.insts.push(Inst::copy(copy, Arg::Slot(owner), location));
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
            data.insts.push(inst);
            data.insts.extend(stores);
        }
    }
}
