//! Turns the frame of a function that is not recursive into globals: Fortran's static allocation (Aho, Lam,
//! Sethi and Ullman, section 7.1). One activation exists at a time, so its escaping variables need no record,
//! and nested functions need no static link to it; later passes drop the link.
//!
//! A record would die with its last access, and a global does not. So the owner clears the references as soon as no
//! access can follow. If the last access is in a call that then goes on to allocate, the frame stays a record.

use std::cell::LazyCell;

use rustc_hash::FxHashSet;
use tigerc_ir::analysis::Summaries;
use tigerc_ir::kinds::Kinds;
use tigerc_ir::pipeline::InternalError;
use tigerc_ir::verify::Signatures;
use tigerc_ir::{
    Declarations, Field, FieldId, FuncId, Function, GlobalId, IdVec, Inst, Kind, Module, Op, RecordId,
    Referent, Region, Type,
};

use crate::edit::{Names, rewrite};
use crate::facts::instructions;
use crate::manager::Graphs;
use crate::{Changed, ModuleContext, Pass};
use tigerc_ir::lifetimes::{self, End};

pub(crate) const PASS: Pass =
    Pass::program("frames", "keep the frames of non-recursive functions in globals", run);

/// Clearing may take this many stores, and one more for each value of the owner.
const FEW_STORES: usize = 64;

fn run(module: &mut Module, context: &mut ModuleContext) -> Result<Changed, InternalError> {
    let owners = owners(module);
    if owners.as_slice().iter().all(Vec::is_empty) {
        return Ok(Changed::Nothing);
    }
    let (calls, summaries, graphs) = (context.calls(module), context.summaries(module), context.graphs());
    let (trace, declarations) = (&mut *context.trace, &module.declarations);
    let mut is_static = IdVec::filled(false, declarations.records.len());
    // Only an inliner can have made more than one owner, and then two frames may be in use at once.
    let mut owned: Vec<_> = owners
        .iter()
        .filter_map(|(frame, owners)| Some((<[_; 1]>::try_from(&owners[..]).ok()?[0], frame)))
        .collect();
    // Outer functions come first, so that a link to a frame that is gone need not be cleared.
    owned.sort_unstable();
    let (mut plans, compared) = (Vec::new(), compared_kinds(module, &graphs));
    for (owner, frame) in owned {
        let function = &module.functions[owner];
        let is_link = |kind: Kind| matches!(kind.referent(), Referent::Record(outer) if is_static[outer]);
        let mut references = declarations.records[frame].fields.clone();
        references.retain(|&field| {
            declarations.fields[field].ty == Type::Ref && !is_link(declarations.fields[field].kind)
        });
        let life = Life { module, graphs: &graphs, summaries: &summaries, frame, references };
        let is_it = |&kind: &Kind| declarations.fits(Kind::of(Referent::Record(frame)), kind);
        let ends = match (calls.is_recursive(owner), compared.iter().any(is_it)) {
            (true, _) => Err("it is recursive"),
            (_, true) => Err("a reference to it may be compared"),
            _ => life.ends(owner),
        };
        trace.set_function(&function.name);
        match ends {
            Ok(ends) => plans.push((owner, frame, life.references, ends)),
            Err(reason) => {
                trace.missed(function.location, || {
                    format!("the frame of {} stays a record: {reason}", function.name)
                });
                continue;
            }
        }
        is_static[frame] = true;
        trace.done("frames made global", function.location, || {
            format!("the frame of {} is now globals", function.name)
        });
    }
    drop(graphs);
    let declarations = &mut module.declarations;
    let mut names = Names::new(declarations.globals.as_slice().iter().map(|global| &global.name));
    let mut globals: IdVec<FieldId, Option<GlobalId>> = IdVec::filled(None, declarations.fields.len());
    let mut reshaped = Vec::new();
    for (owner, frame, references, ends) in plans {
        let function = &mut module.functions[owner];
        for field in declarations.records[frame].fields.clone() {
            let Field { ty, kind, ref name, .. } = declarations.fields[field];
            let global = declarations.add_global(names.fresh(&format!("{}.{name}", function.name)), ty);
            (declarations.globals[global].kind, globals[field]) = (kind, Some(global));
        }
        reshaped.extend((!ends.is_empty()).then_some(owner));
        let cleared: Vec<GlobalId> = references.iter().filter_map(|&field| globals[field]).collect();
        // Undoing a tail call is harmless: the owner is on the stack at most once.
        lifetimes::clear_at(function, &ends, |_| &cleared);
    }
    for function in module.functions.as_mut_slice() {
        use_globals(function, declarations, &is_static, &globals);
    }
    // Nil now stands for these frames.
    module.map_kinds(|kind| {
        if matches!(kind.referent(), Referent::Record(frame) if is_static[frame]) {
            kind.or_nil()
        } else {
            kind
        }
    });
    reshaped.into_iter().for_each(|owner| context.graphs_mut(module)[owner] = Graphs::default());
    Ok(Changed::Instructions)
}

/// For each kind of frame, the function of each instruction that makes one.
fn owners(module: &Module) -> IdVec<RecordId, Vec<FuncId>> {
    let mut owners = IdVec::filled(Vec::new(), module.declarations.records.len());
    for (id, function) in module.functions.iter() {
        for inst in instructions(function) {
            if let Op::NewRecord(record) = function[inst].op
                && module.declarations.records[record].is_frame
            {
                owners[record].push(id);
            }
        }
    }
    owners
}

/// The kinds of the references that are compared, as far as they could be frames. Nil cannot stand in for those.
fn compared_kinds(module: &Module, graphs: &IdVec<FuncId, Graphs>) -> FxHashSet<Kind> {
    let (declarations, signatures) = (&module.declarations, Signatures::new(module));
    let found = module.map_ids(|id| {
        let function = &module.functions[id];
        let blocks = graphs[id].cfg(function).reverse_postorder();
        let is_test = |inst: &&Inst| matches!(inst.op, Op::Compare(_) | Op::Select(_) | Op::Check(..));
        let tests =
            instructions(function).map(|inst| &function[inst]).filter(is_test).map(|inst| &inst.args[..2]);
        let ends = blocks.iter().map(|&block| &function[block].terminator).filter(|end| end.edges.len() > 1);
        let operands = tests.chain(ends.map(|end| &end.args[..])).flatten();
        let kinds = LazyCell::new(|| Kinds::new(declarations, &signatures, function, blocks));
        operands
            .filter(|&&value| function[value].ty == Type::Ref)
            .map(|&value| kinds.of(value))
            .collect::<Vec<_>>()
    });
    let may_be_frame = |kind: &Kind| match kind.referent() {
        Referent::Record(record) => declarations.records[record].is_frame,
        referent => matches!(referent, Referent::Having(_) | Referent::Any),
    };
    found.into_vec().into_iter().flatten().filter(may_be_frame).collect()
}

/// How long the references in a frame are of use.
struct Life<'a> {
    module: &'a Module,
    graphs: &'a IdVec<FuncId, Graphs>,
    summaries: &'a Summaries,
    frame: RecordId,
    references: Vec<FieldId>,
}

impl Life<'_> {
    /// Where the owner must clear them.
    fn ends(&self, owner: FuncId) -> Result<Vec<End>, &'static str> {
        if self.references.is_empty() {
            return Ok(Vec::new());
        }
        let ends_in = |id: FuncId| {
            let function = &self.module.functions[id];
            lifetimes::ends(function, self.graphs[id].cfg(function), self.summaries, |op| self.accesses(op))
        };
        let ends = ends_in(owner);
        let (mut pending, mut seen) = (ends.clone(), FxHashSet::default());
        while let Some(end) = pending.pop() {
            if let Some(Op::Call(callee)) = end.access
                && seen.insert(callee)
            {
                let inner = ends_in(callee);
                if inner.iter().any(|end| end.may_collect) {
                    return Err("a call may allocate once it is done with the frame");
                }
                pending.extend(inner);
            }
        }
        if ends.len() * self.references.len() <= FEW_STORES + self.module.functions[owner].values.len() {
            Ok(ends)
        } else {
            Err("its references would have to be cleared in too many places")
        }
    }

    fn accesses(&self, op: Op) -> bool {
        let is_own =
            |region| matches!(region, Region::Field(field) if self.references.binary_search(&field).is_ok());
        match op {
            Op::LoadField(field) | Op::StoreField(field) => is_own(Region::Field(field)),
            Op::Call(callee) if self.references.len() > FEW_STORES => {
                self.summaries.reads(callee).chain(self.summaries.writes(callee)).any(is_own)
            }
            Op::Call(_) => self
                .references
                .iter()
                .map(|&field| Region::Field(field))
                .any(|own| self.summaries.may_load(op, own) || self.summaries.may_write(op, own)),
            _ => op == Op::NewRecord(self.frame),
        }
    }
}

fn use_globals(
    function: &mut Function,
    declarations: &Declarations,
    is_static: &IdVec<RecordId, bool>,
    globals: &IdVec<FieldId, Option<GlobalId>>,
) {
    for block in function.blocks.ids() {
        for inst in std::mem::take(&mut function[block].insts) {
            match function[inst].op {
                Op::LoadField(field) if let Some(global) = globals[field] => {
                    rewrite(function, inst, Op::LoadGlobal(global), &[])
                }
                Op::StoreField(field) if let Some(global) = globals[field] => {
                    rewrite(function, inst, Op::StoreGlobal(global), &[function[inst].args[1]]);
                }
                Op::NewRecord(record) if is_static[record] => {
                    let own_globals =
                        declarations.records[record].fields.iter().filter_map(|&field| globals[field]);
                    for (global, value) in own_globals.zip(function[inst].args.clone()) {
                        function.append(
                            block,
                            Op::StoreGlobal(global),
                            &[value],
                            Type::Void,
                            function[inst].location,
                        );
                    }
                    let nil = function.nil();
                    rewrite(function, inst, Op::Copy, &[nil]);
                }
                _ => {}
            }
            function[block].insts.push(inst);
        }
    }
}
