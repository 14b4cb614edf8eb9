//! Functions, blocks and instructions.
//!
//! Values and blocks live in arenas and keep their ids from pass to pass. An instruction is deleted by
//! dropping it from its block's list, and a block by dropping the edges to it: whatever the entry cannot
//! reach is ignored, and need not be valid.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Block, Cond, FuncId, IdVec, Kind, Location, Name, Op, StringId, Type, Value, Variable};

/// A list of operands; up to four need no allocation.
pub type Operands = SmallVec<[Value; 4]>;

/// An instruction.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inst {
    /// What it does.
    pub op: Op,
    /// Its operands.
    pub args: Operands,
    /// The type of its result.
    pub ty: Type,
    /// The kind that a parameter declares, or that a phi's inputs must fit. [`Kinds`](crate::kinds::Kinds) has
    /// that of any value.
    pub kind: Kind,
    /// The source that it came from.
    pub location: Location,
    /// The source variable that it is a value of.
    pub name: Option<Name>,
}

// Written out because a derived clone copies the operands one by one.
impl Clone for Inst {
    #[inline]
    fn clone(&self) -> Self {
        Self { args: Operands::from_slice(&self.args), ..*self }
    }
}

/// A mutable local.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VariableData {
    /// Its name, if the source has one for it.
    pub name: Option<Name>,
    /// What it holds.
    pub ty: Type,
    /// The kind of reference that is read from it, if it holds one.
    pub kind: Kind,
    /// Where it is declared.
    pub location: Location,
    /// It stands in for an SSA value, so every read is known to follow a write.
    pub(crate) is_demoted: bool,
}

/// A way out of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// Where it leads.
    pub target: Block,
    /// One input for each of the target's phis.
    pub args: Operands,
    /// How often it is taken, relative to its siblings. If all are 0, nothing is known.
    pub weight: u32,
}

impl Edge {
    /// An edge to a block with no phis.
    pub fn to(target: Block) -> Self {
        Self::with(target, &[])
    }

    /// An edge with inputs for its target's phis.
    pub fn with(target: Block, args: &[Value]) -> Self {
        Self { target, args: Operands::from_slice(args), weight: 0 }
    }
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// Takes the one edge.
    Jump,
    /// `(left, right)`: takes edge 0 if the comparison holds, or edge 1.
    Branch(Cond),
    /// `(int)`: takes edge `i` if it equals case `i`, or else the last edge. The cases rise strictly.
    Switch(Box<[i64]>),
    /// `(result)`, or no operand in a procedure.
    Return,
    /// `(argument...)`: a call that replaces the running function's frame, and has its result type.
    TailCall(FuncId),
    /// Control never gets here: it follows an exit, or a check that must fail.
    Unreachable,
}

/// The last instruction of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terminator {
    /// What it does.
    pub exit: Exit,
    /// Its own operands.
    pub args: Operands,
    /// Its edges. Several may share a target.
    pub edges: SmallVec<[Edge; 2]>,
    /// It ends a loop that is known to go round only a few times, as one that finishes a vector loop's work does.
    /// Such a loop is not worth copying.
    pub is_brief: bool,
    /// The source that it came from.
    pub location: Location,
}

impl Terminator {
    /// Any terminator.
    pub fn new(
        exit: Exit,
        args: &[Value],
        edges: impl IntoIterator<Item = Edge>,
        location: Location,
    ) -> Self {
        Self {
            exit,
            args: Operands::from_slice(args),
            edges: edges.into_iter().collect(),
            is_brief: false,
            location,
        }
    }

    /// A jump.
    pub fn jump(edge: Edge, location: Location) -> Self {
        Self::new(Exit::Jump, &[], [edge], location)
    }

    /// A two-way branch.
    pub fn branch(cond: Cond, operands: [Value; 2], edges: [Edge; 2], location: Location) -> Self {
        Self::new(Exit::Branch(cond), &operands, edges, location)
    }

    /// The comparison that holds when a two-way branch takes an edge.
    #[inline]
    pub fn condition(&self, edge: usize) -> Option<(Cond, Value, Value)> {
        let Exit::Branch(cond) = self.exit else { return None };
        Some((if edge == 0 { cond } else { cond.negated() }, self.args[0], self.args[1]))
    }

    /// Every value that it uses: its operands, then its edges' inputs.
    #[inline]
    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.args.iter().chain(self.edges.iter().flat_map(|edge| &edge.args)).copied()
    }

    /// The same, to change.
    #[inline]
    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.args.iter_mut().chain(self.edges.iter_mut().flat_map(|edge| &mut edge.args))
    }

    /// The target of each edge.
    #[inline]
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = Block> + ExactSizeIterator {
        self.edges.iter().map(|edge| edge.target)
    }
}

impl Default for Terminator {
    fn default() -> Self {
        Self::new(Exit::Unreachable, &[], [], Location::default())
    }
}

/// A basic block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockData {
    /// Its phis.
    pub phis: Vec<Value>,
    /// Its instructions, in order.
    pub insts: Vec<Value>,
    /// How it ends.
    pub terminator: Terminator,
}

impl BlockData {
    /// Its phis, then its instructions.
    #[inline]
    pub fn definitions(&self) -> impl DoubleEndedIterator<Item = Value> {
        self.phis.iter().chain(&self.insts).copied()
    }
}

/// A function. Index it with a [`Value`] or a [`Block`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// Its name.
    pub name: String,
    /// Where it is declared.
    pub location: Location,
    /// Its parameters.
    pub params: Vec<Value>,
    /// Its result type.
    pub result: Type,
    /// The kind of its result, if that is a reference.
    pub result_kind: Kind,
    /// Every instruction that it has had.
    pub values: IdVec<Value, Inst>,
    /// Every block that it has had.
    pub blocks: IdVec<Block, BlockData>,
    /// Its variables; there are none in SSA form.
    pub variables: IdVec<Variable, VariableData>,
    /// Each constant exists once, so equal constants are the same value. Never change one in place.
    constants: FxHashMap<Op, Value>,
    /// How often its values and blocks have been given new ids.
    pub(crate) renumberings: u32,
}

impl Function {
    /// A function with no parameters and an empty entry block.
    pub fn new(name: impl Into<String>, result: Type, location: Location) -> Self {
        Self {
            name: name.into(),
            location,
            params: Vec::new(),
            result,
            result_kind: Kind::ANY,
            values: IdVec::new(),
            blocks: vec![BlockData::default()].into(),
            variables: IdVec::new(),
            constants: FxHashMap::default(),
            renumberings: 0,
        }
    }

    /// Adds a parameter.
    pub fn add_param(&mut self, ty: Type, name: Option<Name>) -> Value {
        let param = self.create(Op::Param, &[], ty, self.location);
        self[param].name = name;
        self.params.push(param);
        param
    }

    /// Adds a variable.
    pub fn add_variable(&mut self, ty: Type, name: Option<Name>, location: Location) -> Variable {
        self.variables.push(VariableData { name, ty, kind: Kind::ANY, location, is_demoted: false })
    }

    /// Adds an empty block that ends in [`Exit::Unreachable`].
    pub fn add_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    /// Adds a phi to a block. The caller adds its input to each edge.
    pub fn add_phi(&mut self, block: Block, ty: Type) -> Value {
        let phi = self.create(Op::Phi, &[], ty, Location::default());
        self[block].phis.push(phi);
        phi
    }

    /// Makes an instruction, for the caller to put in a block.
    #[inline]
    pub fn create(&mut self, op: Op, args: &[Value], ty: Type, location: Location) -> Value {
        self.values.push(Inst {
            op,
            args: Operands::from_slice(args),
            ty,
            kind: Kind::ANY,
            location,
            name: None,
        })
    }

    /// Makes an instruction at the end of a block.
    #[inline]
    pub fn append(&mut self, block: Block, op: Op, args: &[Value], ty: Type, location: Location) -> Value {
        let value = self.create(op, args, ty, location);
        self[block].insts.push(value);
        value
    }

    /// The value for an operation that [is a constant](Op::is_constant).
    pub fn constant(&mut self, op: Op) -> Value {
        debug_assert!(op.is_constant());
        if let Some(&known) = self.constants.get(&op) {
            return known;
        }
        let ty = if matches!(op, Op::Int(_)) { Type::Int } else { Type::Ref };
        let value = self.create(op, &[], ty, Location::default());
        self.constants.insert(op, value);
        value
    }

    /// An int constant.
    pub fn int(&mut self, number: i64) -> Value {
        self.constant(Op::Int(number))
    }

    /// Nil.
    pub fn nil(&mut self) -> Value {
        self.constant(Op::Nil)
    }

    /// A string literal.
    pub fn string(&mut self, literal: StringId) -> Value {
        self.constant(Op::String(literal))
    }

    /// Nil for a reference, or else 0.
    pub fn zero(&mut self, ty: Type) -> Value {
        if ty == Type::Ref { self.nil() } else { self.int(0) }
    }

    /// The number, if the value is an int constant.
    #[inline]
    pub fn as_int(&self, value: Value) -> Option<i64> {
        match self[value].op {
            Op::Int(number) => Some(number),
            _ => None,
        }
    }

    /// The reference that a value was narrowed from, or else the value.
    #[inline]
    pub fn unnarrowed(&self, mut value: Value) -> Value {
        while let Op::Narrow(_) = self[value].op {
            value = self[value].args[0];
        }
        value
    }

    /// The functions that a block calls, by tail call too.
    pub fn callees(&self, block: Block) -> impl Iterator<Item = FuncId> {
        let calls = self[block].insts.iter().filter_map(|&value| match self[value].op {
            Op::Call(callee) => Some(callee),
            _ => None,
        });
        calls.chain(match self[block].terminator.exit {
            Exit::TailCall(callee) => Some(callee),
            _ => None,
        })
    }

    /// Every value that a block uses, once for each use.
    #[inline]
    pub fn uses_in(&self, block: Block) -> impl Iterator<Item = Value> {
        let operands = self[block].insts.iter().flat_map(|&value| self[value].args.iter().copied());
        operands.chain(self[block].terminator.uses())
    }

    /// The block that defines each value among `blocks`; `None` for any other value.
    pub fn defining_blocks(&self, blocks: &[Block]) -> IdVec<Value, Option<Block>> {
        let mut homes = IdVec::filled(None, self.values.len());
        for &block in blocks {
            self[block].definitions().for_each(|value| homes[value] = Some(block));
        }
        homes
    }

    /// How many times `blocks` use each value.
    pub fn use_counts(&self, blocks: &[Block]) -> IdVec<Value, u32> {
        let mut counts = IdVec::filled(0, self.values.len());
        for &block in blocks {
            self.uses_in(block).for_each(|value| counts[value] += 1);
        }
        counts
    }
}

macro_rules! index_by {
    ($id:ty, $item:ty, $arena:ident) => {
        impl Index<$id> for Function {
            type Output = $item;

            #[inline(always)]
            fn index(&self, id: $id) -> &$item {
                &self.$arena[id]
            }
        }

        impl IndexMut<$id> for Function {
            #[inline(always)]
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$arena[id]
            }
        }
    };
}

index_by!(Value, Inst, values);
index_by!(Block, BlockData, blocks);
