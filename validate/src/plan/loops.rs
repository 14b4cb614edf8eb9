//! Pairs the loops of the two sides, and the values that they carry.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use rustc_hash::{FxHashMap, FxHasher};
use tigerc_ir::analysis::Loop;
use tigerc_ir::{Block, FuncId, Id, Location, Op, Type, Value};

use crate::program::{Pair, SIDES, Side};

pub(crate) type LoopKey = (Side, FuncId, Loop);

/// A loop's part in a class of loops that run in step.
#[derive(Clone)]
pub(crate) struct Member {
    pub class: usize,
    /// The phis and variables that it may change, each with the slot that it shares with the rest of the class.
    pub locals: Vec<(Local, Option<usize>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Local {
    /// A value's index, or a variable's after all the values.
    pub index: usize,
    pub ty: Type,
    is_phi: bool,
    name: Option<String>,
}

/// What tells a loop from others.
struct Profile<'m> {
    key: LoopKey,
    function: &'m str,
    header: Block,
    exits: BTreeSet<Location>,
    locals: Vec<Local>,
    /// Digests of its code, without and with that of its inner loops.
    digests: [u64; 2],
}

fn profile<'m>(pair: &Pair<'m>, key @ (side, id, of): LoopKey) -> Profile<'m> {
    let program = pair.program(side);
    let (routine, names) = (program.routine(id), &program.module.declarations.names);
    let (function, forest) = (routine.function, &routine.forest);
    let name = |name: Option<_>| name.map(|name| String::clone(&names[name]));
    let phi = |&phi: &Value| Local {
        index: phi.index(),
        ty: function[phi].ty,
        is_phi: true,
        name: name(function[phi].name),
    };
    let mut locals: Vec<Local> = function[forest.header(of)].phis.iter().map(phi).collect();
    let (mut exits, mut variables, mut digests) = (BTreeSet::new(), BTreeSet::new(), [0_u64; 2]);
    for &block in forest.blocks(of) {
        let (data, mut hasher) = (&function[block], FxHasher::default());
        if data.terminator.successors().any(|target| !forest.contains(of, target)) {
            exits.insert(pair.place(data.terminator.location));
        }
        for value in data.insts.iter().copied().chain(function.uses_in(block)) {
            (discriminant(&function[value].op), function.as_int(value), pair.place(function[value].location))
                .hash(&mut hasher);
            if let Op::Set(variable) = function[value].op {
                variables.insert(variable);
            }
        }
        let counted = if forest.innermost(block) == Some(of) { 0 } else { 1 };
        digests[counted..].iter_mut().for_each(|digest| *digest = digest.wrapping_add(hasher.finish()));
    }
    locals.extend(variables.into_iter().map(|id| {
        let variable = &function.variables[id];
        Local {
            index: function.values.len() + id.index(),
            ty: variable.ty,
            is_phi: false,
            name: name(variable.name),
        }
    }));
    Profile { key, function: &function.name, header: forest.header(of), exits, locals, digests }
}

fn are_alike(one: &Local, other: &Local) -> bool {
    (one.ty, &one.name) == (other.ty, &other.name)
}

impl Profile<'_> {
    fn has_same_locals(&self, other: &Self) -> bool {
        self.locals.len() == other.locals.len()
            && self.locals.iter().zip(&other.locals).all(|(own, other)| are_alike(own, other))
    }

    fn is_same_block(&self, other: &Self) -> bool {
        (self.function, self.header) == (other.function, other.header)
            && (self.exits == other.exits || !self.exits.is_disjoint(&other.exits))
    }

    /// For each of its locals, the one of the original loop that it stands for.
    fn slots(&self, original: &Self) -> Vec<Option<usize>> {
        let has_same_types =
            self.locals.iter().map(|local| local.ty).eq(original.locals.iter().map(|local| local.ty));
        let is_same_function = self.is_same_block(original);
        let has_same_phi = |local: &Local, old: &Local| is_same_function && local.is_phi && local == old;
        let mut slots: Vec<Option<usize>> = vec![None; self.locals.len()];
        type Numbered<'a> = (usize, &'a Local);
        let mut assign = |fits: &dyn Fn(Numbered, Numbered) -> bool| {
            for own in self.locals.iter().enumerate() {
                let is_free = |old: &(usize, &Local)| !slots.contains(&Some(old.0)) && fits(own, *old);
                slots[own.0] =
                    slots[own.0].or(original.locals.iter().enumerate().find(is_free).map(|old| old.0));
            }
        };
        assign(&|own, old| own.0 == old.0 && self.has_same_locals(original));
        assign(&|own, old| has_same_phi(own.1, old.1));
        assign(&|own, old| are_alike(own.1, old.1) && own.1.name.is_some());
        assign(&|own, old| own.0 == old.0 && has_same_types);
        assign(&|own, old| are_alike(own.1, old.1) && !is_same_function);
        slots
    }
}

/// The old loop that each new one is a version of.
fn originals(old: &[Profile], new: &[Profile]) -> Vec<Option<usize>> {
    let is_twin =
        |old: &Profile, new: &Profile| old.exits == new.exits && old.locals.len() == new.locals.len();
    if old.len() == new.len()
        && old.iter().zip(new).all(|(old, new)| is_twin(old, new) && old.digests == new.digests)
    {
        return (0..old.len()).map(Some).collect();
    }
    let mut found: Vec<Option<usize>> =
        new.iter().map(|new| old.iter().position(|old| old.is_same_block(new))).collect();
    for (index, new) in new.iter().enumerate() {
        let twins = || (0..old.len()).filter(|&candidate| is_twin(&old[candidate], new));
        found[index] =
            found[index].or_else(|| twins().find(|&twin| !found.contains(&Some(twin))).or(twins().next()));
    }
    found
}

/// The sets of loops to treat by induction, from all that are paired down to none.
pub(super) fn choices(
    pair: &Pair,
    entries: [FuncId; 2],
    bodies: &[BTreeSet<FuncId>; 2],
) -> Vec<FxHashMap<LoopKey, Member>> {
    let [old, new] = SIDES.map(|side| {
        let entry = entries[side as usize];
        let functions =
            [entry].into_iter().chain(bodies[side as usize].iter().copied().filter(|&id| id != entry));
        let keys = functions
            .flat_map(|id| pair.program(side).routine(id).forest.loops().map(move |of| (side, id, of)));
        keys.map(|key| profile(pair, key)).collect::<Vec<_>>()
    });
    let originals = originals(&old, &new);
    // Each class, with how many of the choices it stays for.
    let mut classes: Vec<(usize, Vec<(LoopKey, Member)>)> = Vec::new();
    for (class, original) in old.iter().enumerate() {
        let versions = new
            .iter()
            .zip(&originals)
            .filter(|(_, found)| **found == Some(class))
            .map(|(version, _)| version);
        let mut members: Vec<_> = versions.map(|version| (version, version.slots(original))).collect();
        if members.is_empty() {
            continue;
        }
        members.push((original, (0..original.locals.len()).map(Some).collect()));
        let is_shared = |slot: &usize| members.iter().all(|(_, slots)| slots.contains(&Some(*slot)));
        let member = |(profile, slots): &(&Profile, Vec<Option<usize>>)| {
            let locals = profile.locals.iter().cloned().zip(slots.iter().map(|slot| slot.filter(is_shared)));
            (profile.key, Member { class, locals: locals.collect() })
        };
        let built: Vec<(LoopKey, Member)> = members.iter().map(member).collect();
        let keeps_phis = built
            .iter()
            .flat_map(|(_, member)| &member.locals)
            .all(|(local, slot)| !local.is_phi || slot.is_some());
        let keeps_code = |depth: usize| {
            members.iter().all(|(profile, _)| profile.digests[depth] == original.digests[depth])
        };
        classes.push((
            [true, keeps_phis, keeps_code(0), keeps_code(1)].iter().take_while(|&&kept| kept).count(),
            built,
        ));
    }
    let staying = |rank| {
        classes.iter().filter(move |(stays, _)| *stays > rank).flat_map(|(_, members)| members.clone())
    };
    let mut choices: Vec<FxHashMap<LoopKey, Member>> = (0..=4).map(|rank| staying(rank).collect()).collect();
    choices.dedup_by_key(|choice| choice.len());
    choices
}
