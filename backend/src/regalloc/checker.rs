//! The symbolic checker: proves that an allocation gives every instruction the values that it had before.
//!
//! The lattice is sets of facts "this place holds the current value of that original register", ordered
//! by inclusion; paths meet by intersection, and a block not yet reached has every fact.
//!
//! - A use requires the fact for its register or slot.
//! - A definition drops the facts about its place and about its value, and adds its own.
//! - A move also carries the source's facts to the destination.
//! - A clobber drops the facts about its registers.
//! - A safepoint drops each reference that its map omits, as the collector would leave that one stale, and
//!   requires that every place in the map hold a reference.

use tigerc_ir::analysis::Cfg;
use tigerc_ir::{Block, IdVec};

use super::Allocation;
use crate::mir::{Arg, Collects, Function, Inst, Kind, Opcode, PReg, Traits, VReg};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Register(PReg),
    /// A word of the spill area.
    Slot(u32),
}

type Facts = Vec<(Place, VReg)>;

pub(crate) fn check<O: Opcode>(
    function: &Function<O>,
    cfg: &Cfg,
    allocation: &Allocation,
) -> Result<(), String> {
    let mut entries: IdVec<Block, Option<Facts>> = IdVec::filled(None, cfg.block_count());
    let mut is_stale = IdVec::filled(false, cfg.block_count());
    (entries[Block::ENTRY], is_stale[Block::ENTRY]) = (Some(Facts::new()), true);
    // Facts only shrink, so a use that fails on the way would fail at the fixed point too.
    while is_stale.as_slice().contains(&true) {
        for &block in cfg.reverse_postorder() {
            if !std::mem::take(&mut is_stale[block]) {
                continue;
            }
            let mut checker =
                Checker { function, allocation, facts: entries[block].clone().unwrap_or_default() };
            for (position, inst) in function.insts[block].iter().enumerate() {
                let described = |why| format!("instruction {position} of {block}, `{}`: {why}", inst.op);
                checker.step(inst, (block, position)).map_err(described)?;
            }
            for &next in cfg.successors(block) {
                let before = entries[next].as_ref().map(Vec::len);
                let facts = entries[next].get_or_insert_with(|| checker.facts.clone());
                facts.retain(|fact| checker.facts.contains(fact));
                is_stale[next] |= before != Some(facts.len());
            }
        }
    }
    Ok(())
}

struct Checker<'a, O> {
    function: &'a Function<O>,
    allocation: &'a Allocation,
    facts: Facts,
}

impl<O: Opcode> Checker<'_, O> {
    /// Where a register or slot is, and the value that should be there.
    fn claim(&self, arg: Arg) -> Option<(Place, VReg)> {
        match arg {
            Arg::Reg(name) => {
                Some((Place::Register(self.allocation.register(name)), self.allocation.origins[name]))
            }
            Arg::Slot(owner) => Some((Place::Slot(self.allocation.slots.offsets[&owner]), owner)),
            _ => None,
        }
    }

    fn require(&self, arg: Arg) -> Result<(), String> {
        let mut claims = Vec::from_iter(self.claim(arg));
        arg.for_each_reg(|name| claims.extend(self.claim(Arg::Reg(name))));
        match claims.into_iter().find(|claim| !self.facts.contains(claim)) {
            Some((place, value)) => Err(format!("{place:?} does not hold {value}")),
            None => Ok(()),
        }
    }

    fn step(&mut self, inst: &Inst<O>, site: (Block, usize)) -> Result<(), String> {
        if inst.spilled().is_some() {
            return self.require(inst.args[1]).map(|()| self.copy(inst.args[0], inst.args[1]));
        }
        inst.args.iter().try_for_each(|&arg| self.require(arg))?;
        if inst.op == O::MOVE || inst.op == O::SPLIT {
            self.copy(Arg::Reg(inst.defs[0]), inst.args[0]);
            return Ok(());
        }
        let traits = inst.op.traits();
        self.facts.retain(
            |(place, _)| !matches!(place, Place::Register(register) if traits.clobbers.contains(*register)),
        );
        traits.late_arg.map_or(Ok(()), |index| self.require(inst.args[index]))?;
        if traits.collects != Collects::Never {
            self.collect(&traits, site)?;
        }
        for &def in &inst.defs {
            if traits.defs_avoid_clobbers && traits.clobbers.contains(self.allocation.register(def)) {
                return Err(format!("{def} is in a register that the instruction overwrites"));
            }
            self.copy(Arg::Reg(def), Arg::Int(0));
        }
        Ok(())
    }

    fn copy(&mut self, to: Arg, from: Arg) {
        let Some((place, value)) = self.claim(to) else { return };
        let source = self.claim(from);
        let carried = self
            .facts
            .iter()
            .filter(|fact| source.is_some_and(|(from, _)| fact.0 == from) && fact.1 != value);
        let mut gained: Facts = carried.map(|&(_, other)| (place, other)).collect();
        gained.push((place, value));
        let is_redefined = source.is_none_or(|(_, copied)| copied != value);
        let kinds = &self.function.kinds;
        self.facts.retain(|&(other_place, other)| {
            let overlaps = match (place, other_place) {
                (Place::Slot(start), Place::Slot(other_start)) => {
                    start < other_start + kinds[other].words() && other_start < start + kinds[value].words()
                }
                _ => place == other_place,
            };
            !(overlaps || (is_redefined && other == value))
        });
        self.facts.extend(gained);
    }

    fn collect(&mut self, traits: &Traits, site: (Block, usize)) -> Result<(), String> {
        let roots = self.allocation.roots.get(&site).ok_or("the safepoint has no map")?;
        let registers = roots.registers.iter().filter(|_| traits.collects == Collects::SeeingRegisters);
        let mapped: Vec<_> =
            registers.map(Place::Register).chain(roots.words.iter().copied().map(Place::Slot)).collect();
        let is_reference = |value: VReg| self.function.kinds[value] == Kind::Ref;
        self.facts.retain(|(place, value)| is_reference(*value) == mapped.contains(place));
        match mapped.iter().find(|&&place| self.facts.iter().all(|fact| fact.0 != place)) {
            Some(place) => Err(format!("the map names {place:?}, which holds no reference")),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use tigerc_ir::pipeline::{Session, Settings};

    use super::*;
    use crate::mir::RegSet;
    use crate::pipeline::{Job, survey};
    use crate::regalloc::allocate;

    /// A reference and an int are live across an allocation, and then across a call that may collect.
    const PROGRAM: &str = "tir 1
        record cell {next: ref}
        function main() {
        b0:
          %n = builtin read_byte()
          %first = new_record cell, nil
          builtin flush()
          %s = short_string %n
          %t = builtin concat(%s, %s)
          %second = new_record cell, %first
          store_field cell::next, %second, %t
          builtin print_int(%n)
          return
        }";

    fn verdict(corrupt: impl FnOnce(&mut Allocation)) -> Result<(), String> {
        let module = tigerc_ir::text::parse("test", PROGRAM.as_bytes()).unwrap();
        let session = Session::new(Settings::default());
        let mut trace = session.trace();
        let program = survey(&module, &mut trace).unwrap();
        let mut job = Job::new(&program, module.main(), &mut trace);
        let (mut code, _, spilled, _) = job.spilled().unwrap();
        let mut allocation =
            allocate(&mut code.function, &code.cfg, &job.registers, spilled, &mut session.trace());
        corrupt(&mut allocation);
        check(&code.function, &code.cfg, &allocation)
    }

    #[test]
    fn accepts_the_allocator_s_work() {
        assert_eq!(verdict(|_| {}), Ok(()));
    }

    #[test]
    fn rejects_values_that_share_a_register() {
        assert!(verdict(|allocation| allocation.colors.as_mut_slice().fill(Some(PReg(3)))).is_err());
    }

    #[test]
    fn rejects_a_map_that_omits_a_slot_or_a_register() {
        assert!(
            verdict(|allocation| allocation.roots.values_mut().for_each(|roots| roots.words.clear()))
                .is_err()
        );
        assert!(
            verdict(|allocation| allocation
                .roots
                .values_mut()
                .for_each(|roots| roots.registers = RegSet::EMPTY))
            .is_err()
        );
    }

    #[test]
    fn rejects_a_map_that_names_what_is_no_reference() {
        let why = verdict(|allocation| allocation.roots.values_mut().for_each(|roots| roots.words.push(7)))
            .unwrap_err();
        assert!(why.contains("holds no reference"), "{why}");
    }
}
