//! Makes one function work on parts.

use std::mem::take;

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::kinds::Kinds;
use tigerc_ir::verify::Signatures;
use tigerc_ir::{
    BinaryOp, Block, Declarations, Exit, FieldId, FuncId, Function, Kind, Location, Op, Operands, RecordId,
    Referent, Terminator, Type, Value,
};

use super::Presence;
use super::declare::{Part, Splits};
use crate::edit::rewrite;

const MOST_JUMPS: usize = 4;

struct Rewriter<'a> {
    function: &'a mut Function,
    /// The declarations, the signatures and the kinds are those from before the pass.
    declarations: &'a Declarations,
    signatures: &'a Signatures,
    kinds: Kinds,
    splits: &'a Splits,
    values: FxHashMap<Value, Operands>,
    block: Block,
    location: Location,
}

pub(super) fn function(
    function: &mut Function,
    cfg: &Cfg,
    (declarations, signatures): (&Declarations, &Signatures),
    splits: &Splits,
) {
    function.clear_unreachable_blocks(cfg);
    let (blocks, location) = (cfg.reverse_postorder(), function.location);
    let kinds = Kinds::new(declarations, signatures, function, blocks);
    let mut rewriter = Rewriter {
        function,
        declarations,
        signatures,
        kinds,
        splits,
        values: FxHashMap::default(),
        block: Block::ENTRY,
        location,
    };
    blocks.iter().for_each(|&block| rewriter.keep_tail_call(block));
    let params = take(&mut rewriter.function.params);
    rewriter.function.params = rewriter.split_definitions(&params);
    let mut old_phis = FxHashMap::default();
    for &block in blocks {
        let phis = take(&mut rewriter.function[block].phis);
        rewriter.function[block].phis = rewriter.split_definitions(&phis);
        old_phis.insert(block, phis);
    }
    for &block in blocks {
        rewriter.block = block;

        for inst in take(&mut rewriter.function[block].insts) {
            rewriter.location = rewriter.function[inst].location;
            rewriter.instruction(inst);
        }
        rewriter.terminator(&old_phis);
    }
    if let Some(parts) = splits.parts(function.result_kind) {
        (function.result, function.result_kind) = (parts[0].ty, parts[0].kind);
    }
}

/// Whether a block's end leads to a return of the value, through nothing but a few jumps.
fn is_only_returned<'a>(function: &'a Function, mut end: &'a Terminator, mut value: Value) -> bool {
    for _ in 0..MOST_JUMPS {
        let (Exit::Jump, [edge]) = (&end.exit, &end.edges[..]) else { break };
        let next = &function[edge.target];
        if !next.insts.is_empty() {
            return false;
        }
        value = edge.args.iter().position(|&input| input == value).map_or(value, |index| next.phis[index]);
        end = &next.terminator;
    }
    end.exit == Exit::Return && end.args[..] == [value]
}

impl Rewriter<'_> {
    /// For parameters or phis.
    fn split_definitions(&mut self, old: &[Value]) -> Vec<Value> {
        let mut new = Vec::with_capacity(old.len());
        for &value in old {
            let Some(parts) = self.splits.parts(self.kinds.of(value)) else {
                new.push(value);
                continue;
            };
            let start = new.len();
            for part in parts {
                let mut inst = self.function[value].clone();
                inst.ty = part.ty;
                inst.kind = if inst.op == Op::Param { part.kind } else { Kind::ANY };
                new.push(self.function.values.push(inst));
            }
            self.values.insert(value, new[start..].into());
        }
        new
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        self.function.append(self.block, op, args, ty, self.location)
    }

    /// The parts of a value that is used as this kind; the value alone if the kind is not split.
    fn parts_as(&mut self, value: Value, wanted: Kind) -> Operands {
        match (self.values.get(&value), self.splits.parts(wanted)) {
            (Some(parts), _) => parts.clone(),
            (None, Some(parts)) => parts.iter().map(|part| self.function.zero(part.ty)).collect(),
            (None, None) => Operands::from_slice(&[value]),
        }
    }

    fn arguments(&mut self, callee: FuncId, args: &[Value]) -> Operands {
        let params = &self.signatures.get(callee).expect("a callee exists").param_kinds;
        args.iter().zip(params).flat_map(|(&arg, &param)| self.parts_as(arg, param)).collect()
    }

    /// The part, as the kind that it has where its whole is not nil.
    fn narrowed(&mut self, value: Value, part: &Part) -> Value {
        if part.kind.may_be_nil() { value } else { self.emit(Op::Narrow(part.kind), &[value], Type::Ref) }
    }

    /// What stands for the two operands of a comparison. One of them is nil, unless both are arrays.
    fn compared(&mut self, operands: [Value; 2]) -> [Value; 2] {
        let Some(kind) =
            operands.iter().find(|&value| self.values.contains_key(value)).map(|&value| self.kinds.of(value))
        else {
            return operands;
        };
        let presence =
            if let Referent::Record(record) = kind.referent() { self.splits.presences[record] } else { None };
        operands.map(|value| {
            let parts = self.parts_as(value, kind);
            match presence {
                Some(Presence::Always) => self.function.int(self.values.contains_key(&value).into()),
                Some(Presence::Field(index, _)) => parts[index],
                Some(Presence::Flag) => parts[parts.len() - 1],
                None => parts[0],
            }
        })
    }

    /// Moving a result's parts would come between a call and its return, and so use stack that it did not.
    fn keep_tail_call(&mut self, block: Block) {
        let data = &self.function[block];
        if let Some(&call) = data.insts.last()
            && let Op::Call(callee) = self.function[call].op
            && is_only_returned(self.function, &data.terminator, call)
            && self.splits.owners.of(self.kinds.of(call)).is_some()
        {
            let args = self.function[call].args.clone();
            let data = &mut self.function[block];
            data.insts.pop();
            data.terminator = Terminator::new(Exit::TailCall(callee), &args, [], data.terminator.location);
        }
    }

    fn instruction(&mut self, inst: Value) {
        let (declarations, splits, kind) = (self.declarations, self.splits, self.kinds.of(inst));
        let (op, mut args) = (self.function[inst].op, self.function[inst].args.clone());
        if matches!(op, Op::Compare(_) | Op::Check(..) | Op::Select(_)) {
            let operands = self.compared([args[0], args[1]]);
            args[..2].copy_from_slice(&operands);
        }
        if let Some(parts) = splits.parts(kind) {
            let values = self.make_parts(op, &args, kind, &parts);
            self.values.insert(inst, values);
            return;
        }
        match op {
            Op::LoadField(field) if splits.presences[declarations.fields[field].record].is_some() => {
                return self.read_part(inst, field, args[0]);
            }
            Op::StoreField(field) if splits.presences[declarations.fields[field].record].is_some() => {
                let part = self.shifted(field, args[1]);
                self.access_in_owner(field, args[0], Some(part));
                return;
            }
            Op::NewRecord(record) => args = self.initial_fields(record, &args),
            Op::Call(callee) => args = self.arguments(callee, &args),
            Op::Length => args[0] = self.parts_as(args[0], Kind::ANY)[0],
            Op::StoreField(field) if let Some(fields) = splits.fields.get(&field) => {
                let parts = self.parts_as(args[1], declarations.fields[field].kind);
                return fields.iter().zip(parts).for_each(|(&field, part)| {
                    _ = self.emit(Op::StoreField(field), &[args[0], part], Type::Void)
                });
            }
            Op::StoreGlobal(global) if let Some(globals) = splits.globals.get(&global) => {
                let parts = self.parts_as(args[0], declarations.globals[global].kind);
                return globals
                    .iter()
                    .zip(parts)
                    .for_each(|(&global, part)| _ = self.emit(Op::StoreGlobal(global), &[part], Type::Void));
            }
            Op::StoreElement(array) if let Some(arrays) = splits.arrays.get(&array) => {
                let (bases, parts) = (
                    self.parts_as(args[0], Kind::of(Referent::Array(array))),
                    self.parts_as(args[2], declarations.arrays[array].kind),
                );
                let stores = arrays.iter().zip(bases).zip(parts);
                return stores.for_each(|((&array, base), part)| {
                    _ = self.emit(Op::StoreElement(array), &[base, args[1], part], Type::Void)
                });
            }
            _ => {}
        }
        self.function[inst].args = args;
        self.function[self.block].insts.push(inst);
    }

    /// Does what an instruction with a split result did.
    fn make_parts(&mut self, op: Op, args: &[Value], kind: Kind, parts: &[Part]) -> Operands {
        let (splits, each) = (self.splits, parts.iter().enumerate());
        match op {
            Op::NewRecord(record) => {
                let fields = self.declarations.records[record].fields.iter().zip(args);
                let mut values: Operands =
                    fields.map(|(&field, &value)| self.shifted(field, value)).collect();
                values
                    .extend((splits.presences[record] == Some(Presence::Flag)).then(|| self.function.int(1)));
                values
            }
            Op::Copy => self.parts_as(args[0], kind),
            Op::Narrow(_) => self
                .parts_as(args[0], kind)
                .into_iter()
                .zip(parts)
                .map(|(value, part)| self.narrowed(value, part))
                .collect(),
            Op::Select(_) => {
                let (either, or) = (self.parts_as(args[2], kind), self.parts_as(args[3], kind));
                each.map(|(index, part)| {
                    self.emit(op, &[args[0], args[1], either[index], or[index]], part.ty)
                })
                .collect()
            }
            Op::LoadField(field) => each
                .map(|(index, part)| self.emit(Op::LoadField(splits.fields[&field][index]), args, part.ty))
                .collect(),
            Op::LoadGlobal(global) => each
                .map(|(index, part)| self.emit(Op::LoadGlobal(splits.globals[&global][index]), &[], part.ty))
                .collect(),
            Op::LoadElement(array) => {
                let bases = self.parts_as(args[0], Kind::of(Referent::Array(array)));
                each.map(|(index, part)| {
                    self.emit(
                        Op::LoadElement(splits.arrays[&array][index]),
                        &[bases[index], args[1]],
                        part.ty,
                    )
                })
                .collect()
            }
            Op::NewArray(array) => {
                let fills = self.parts_as(args[1], self.declarations.arrays[array].kind);
                each.map(|(index, _)| {
                    self.emit(Op::NewArray(splits.arrays[&array][index]), &[args[0], fills[index]], Type::Ref)
                })
                .collect()
            }
            Op::Call(callee) => {
                let args = self.arguments(callee, args);
                let mut values = Operands::from_slice(&[self.emit(op, &args, parts[0].ty)]);
                for (&global, part) in splits.results[&kind.referent()].iter().zip(&parts[1..]) {
                    let value = self.emit(Op::LoadGlobal(global), &[], part.ty);
                    values.push(self.narrowed(value, part));
                    if part.ty == Type::Ref {
                        // The global must not keep an object alive.
                        let nil = self.function.nil();
                        self.emit(Op::StoreGlobal(global), &[nil], Type::Void);
                    }
                }
                values
            }
            other => unreachable!("{other:?} gives no record or array"),
        }
    }

    /// What is added to a field to make it show that its record is not nil.
    fn shift_of(&mut self, field: FieldId) -> Option<Value> {
        let declared = &self.declarations.fields[field];
        match self.splits.presences[declared.record] {
            Some(Presence::Field(index, shift)) if index == declared.index as usize && shift != 0 => {
                Some(self.function.int(shift))
            }
            _ => None,
        }
    }

    /// The part that holds this value of a field.
    fn shifted(&mut self, field: FieldId, value: Value) -> Value {
        self.shift_of(field)
            .map_or(value, |shift| self.emit(Op::Binary(BinaryOp::Add), &[value, shift], Type::Int))
    }

    /// Loads a part from the place that its record was loaded from, or stores it there. `None` if the record is nil.
    fn access_in_owner(&mut self, field: FieldId, record: Value, stored: Option<Value>) -> Option<Value> {
        self.values.get(&record)?;
        let (splits, declared) = (self.splits, &self.declarations.fields[field]);
        let (origin, index) = (&self.function[self.function.unnarrowed(record)], declared.index as usize);
        let mut args = origin.args.clone();
        let (load, store) = match origin.op {
            Op::LoadField(owner) => {
                (Op::LoadField(splits.fields[&owner][index]), Op::StoreField(splits.fields[&owner][index]))
            }
            Op::LoadGlobal(owner) => (
                Op::LoadGlobal(splits.globals[&owner][index]),
                Op::StoreGlobal(splits.globals[&owner][index]),
            ),
            Op::LoadElement(owner) => {
                args[0] = self.parts_as(args[0], Kind::of(Referent::Array(owner)))[index];
                (
                    Op::LoadElement(splits.arrays[&owner][index]),
                    Op::StoreElement(splits.arrays[&owner][index]),
                )
            }
            other => unreachable!("an owned record comes from a load, not from {other:?}"),
        };
        args.extend(stored);
        Some(if stored.is_some() {
            self.emit(store, &args, Type::Void)
        } else {
            self.emit(load, &args, declared.ty)
        })
    }

    fn read_part(&mut self, load: Value, field: FieldId, record: Value) {
        let declared = &self.declarations.fields[field];
        let is_assigned = self.splits.is_assigned[declared.record];
        let current = if is_assigned { self.access_in_owner(field, record, None) } else { None };
        let part = current.unwrap_or_else(|| {
            self.parts_as(record, Kind::of(Referent::Record(declared.record)))[declared.index as usize]
        });
        let may_be_nil =
            is_assigned || self.kinds.of(record).may_be_nil() || !self.values.contains_key(&record);
        match self.shift_of(field) {
            Some(shift) => rewrite(self.function, load, Op::Binary(BinaryOp::Sub), &[part, shift]),
            _ if may_be_nil && !declared.kind.may_be_nil() => {
                rewrite(self.function, load, Op::Narrow(declared.kind), &[part])
            }
            _ => rewrite(self.function, load, Op::Copy, &[part]),
        }
        self.function[self.block].insts.push(load);
    }

    /// The later parts of each field come after all the original fields, in the order in which they were declared.
    fn initial_fields(&mut self, record: RecordId, args: &[Value]) -> Operands {
        let (mut first, mut later) = (Operands::new(), Vec::new());
        for (&field, &arg) in self.declarations.records[record].fields.iter().zip(args) {
            let parts = self.parts_as(arg, self.declarations.fields[field].kind);
            first.push(parts[0]);
            later.extend(self.splits.fields.get(&field).into_iter().flatten().copied().zip(parts).skip(1));
        }
        later.sort_unstable();
        first.extend(later.into_iter().map(|(_, part)| part));
        first
    }

    fn terminator(&mut self, old_phis: &FxHashMap<Block, Vec<Value>>) {
        let mut end = take(&mut self.function[self.block].terminator);
        self.location = end.location;
        match (&end.exit, &end.args[..]) {
            (Exit::Branch(_), &[left, right]) => {
                end.args = Operands::from_slice(&self.compared([left, right]))
            }
            (&Exit::TailCall(callee), args) => end.args = self.arguments(callee, args),
            (Exit::Return, &[result])
                if let Some(globals) = self.splits.results.get(&self.function.result_kind.referent()) =>
            {
                let parts = self.parts_as(result, self.function.result_kind);
                globals
                    .iter()
                    .zip(&parts[1..])
                    .for_each(|(&global, &part)| _ = self.emit(Op::StoreGlobal(global), &[part], Type::Void));
                end.args[0] = parts[0];
            }
            _ => {}
        }
        for edge in &mut end.edges {
            let inputs = take(&mut edge.args).into_iter().zip(&old_phis[&edge.target]);
            edge.args = inputs.flat_map(|(input, &phi)| self.parts_as(input, self.kinds.of(phi))).collect();
        }
        self.function[self.block].terminator = end;
    }
}
