//! What selection must know ahead, since it reads each block backwards.

use rustc_hash::FxHashMap;
use tigerc_ir::analysis::Cfg;
use tigerc_ir::{BinaryOp, Block, Function, IdVec, Op, Value};
use tigerc_runtime::abi::{self, header};

use super::Program;

/// Records are allocated together up to this many bytes.
const MERGED_BYTES: u32 = 256;

/// Where an instruction stands. Each counter runs through the whole function and steps between blocks.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub block: u32,
    /// How many instructions that may write memory come before it.
    pub writes: u32,
    /// How many that may collect come before it or are it.
    pub safepoints: u32,
}

/// A record's share of one bump of the allocation pointer.
#[derive(Clone, Copy)]
pub(super) enum Share {
    /// It is the first, and allocates this many bytes for all.
    Leads(u32),
    /// It lies at this offset from the first.
    Follows(Value, u32),
}

pub(super) struct Survey {
    positions: IdVec<Value, Position>,
    ends: IdVec<Block, Position>,
    pub uses: IdVec<Value, u32>,
    /// The uses as an index or a stored-to index, where an added constant is free.
    pub index_uses: IdVec<Value, u32>,
    pub shares: FxHashMap<Value, Share>,
    /// Pairs a quotient and a remainder of the same operands in one block, from the earlier to the later.
    later_divisions: FxHashMap<Value, Value>,
    earlier_divisions: FxHashMap<Value, Value>,
}

pub(super) fn record_bytes(fields: usize) -> u32 {
    let bitmap_words = if fields > header::MAX_NARROW_FIELDS { fields.div_ceil(64) } else { 0 };
    (abi::FIELDS_OFFSET + (fields + bitmap_words) * abi::WORD) as u32
}

/// The division that gives the other result of the same instruction.
fn complement(op: BinaryOp) -> BinaryOp {
    match op {
        BinaryOp::Div => BinaryOp::Rem,
        BinaryOp::Rem => BinaryOp::Div,
        BinaryOp::DivUnsigned => BinaryOp::RemUnsigned,
        _ => BinaryOp::DivUnsigned,
    }
}

impl Survey {
    pub(super) fn new(program: &Program, function: &Function, cfg: &Cfg) -> Self {
        let mut survey = Self {
            positions: IdVec::filled(Position::default(), function.values.len()),
            ends: IdVec::filled(Position::default(), function.blocks.len()),
            uses: function.use_counts(cfg.reverse_postorder()),
            index_uses: IdVec::filled(0, function.values.len()),
            shares: FxHashMap::default(),
            later_divisions: FxHashMap::default(),
            earlier_divisions: FxHashMap::default(),
        };
        let mut here = Position::default();
        let mut divisions = FxHashMap::default();
        for &block in cfg.reverse_postorder() {
            here =
                Position { block: here.block + 1, writes: here.writes + 1, safepoints: here.safepoints + 1 };
            let mut leader = None;
            for &value in &function[block].insts {
                let (op, args) = (function[value].op, &function[value].args);
                let collects = match op {
                    Op::NewRecord(_) => survey.share_allocation(value, record_bytes(args.len()), &mut leader),
                    Op::Call(callee) => program.may_collect[callee],
                    _ => op.effects().may_collect,
                };
                leader = leader.filter(|_| !collects || matches!(op, Op::NewRecord(_)));
                here.safepoints += u32::from(collects);
                survey.positions[value] = here;
                here.writes += u32::from(op.effects().writes.is_some() || op.effects().calls);
                match op {
                    Op::LoadElement(_) | Op::StoreElement(_) | Op::Prefetch(_) | Op::LoadByte => {
                        survey.index_uses[args[1]] += 1
                    }
                    Op::Binary(op) if op.is_division() => {
                        match divisions.remove(&(block, complement(op), args[0], args[1])) {
                            Some(earlier) => {
                                survey.later_divisions.insert(earlier, value);
                                survey.earlier_divisions.insert(value, earlier);
                            }
                            None => drop(divisions.insert((block, op, args[0], args[1]), value)),
                        }
                    }
                    _ => {}
                }
            }
            survey.ends[block] = here;
        }
        survey
    }

    /// Joins the record to the allocation in progress if it can. Says whether it starts a new one.
    fn share_allocation(&mut self, record: Value, bytes: u32, leader: &mut Option<(Value, u32)>) -> bool {
        let (first, taken) =
            leader.filter(|&(_, taken)| taken + bytes <= MERGED_BYTES).unwrap_or((record, 0));
        self.shares.insert(record, Share::Follows(first, taken));
        self.shares.insert(first, Share::Leads(taken + bytes));
        *leader = Some((first, taken + bytes));
        first == record
    }

    /// All zero for a value that is not an instruction.
    pub(super) fn position(&self, value: Value) -> Position {
        self.positions[value]
    }

    pub(super) fn end_of(&self, block: Block) -> Position {
        self.ends[block]
    }

    pub(super) fn later_division(&self, value: Value) -> Option<Value> {
        self.later_divisions.get(&value).copied()
    }

    pub(super) fn has_earlier_division(&self, value: Value) -> bool {
        self.earlier_divisions.contains_key(&value)
    }
}
