//! A cursor that appends instructions to a block.

use crate::{
    BinaryOp, Block, Cond, Edge, Exit, Fault, Function, Location, Op, Terminator, Type, Value, Variable,
};

/// Appends to the end of one block of a function, at one source location.
#[non_exhaustive]
pub struct Builder<'a> {
    /// The function being built.
    pub function: &'a mut Function,
    /// Where instructions go; assign to move on.
    pub block: Block,
    /// The location that they get.
    pub location: Location,
}

impl<'a> Builder<'a> {
    /// A cursor at the end of `block`.
    pub fn new(function: &'a mut Function, block: Block, location: Location) -> Self {
        Self { function, block, location }
    }

    /// Appends any instruction.
    pub fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        self.function.append(self.block, op, args, ty, self.location)
    }

    /// An int constant.
    pub fn int(&mut self, number: i64) -> Value {
        self.function.int(number)
    }

    /// Appends arithmetic, of the left operand's type.
    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.emit(Op::Binary(op), &[left, right], self.function[left].ty)
    }

    /// Appends arithmetic with a constant on the right.
    pub fn binary_with(&mut self, op: BinaryOp, left: Value, right: i64) -> Value {
        let right = self.int(right);
        self.binary(op, left, right)
    }

    /// Appends a check.
    pub fn check(&mut self, cond: Cond, left: Value, right: Value, fault: Fault) {
        self.emit(Op::Check(cond, fault), &[left, right], Type::Void);
    }

    /// Reads a variable.
    pub fn get(&mut self, variable: Variable) -> Value {
        self.emit(Op::Get(variable), &[], self.function.variables[variable].ty)
    }

    /// Writes a variable.
    pub fn set(&mut self, variable: Variable, value: Value) {
        self.emit(Op::Set(variable), &[value], Type::Void);
    }

    /// Ends the block in any way.
    pub fn finish(&mut self, exit: Exit, args: &[Value], edges: impl IntoIterator<Item = Edge>) {
        self.function[self.block].terminator = Terminator::new(exit, args, edges, self.location);
    }

    /// Ends the block with a jump.
    pub fn jump(&mut self, edge: Edge) {
        self.finish(Exit::Jump, &[], [edge]);
    }

    /// Ends the block with a two-way branch.
    pub fn branch(&mut self, cond: Cond, left: Value, right: Value, if_true: Edge, if_false: Edge) {
        self.finish(Exit::Branch(cond), &[left, right], [if_true, if_false]);
    }

    /// Ends the block by returning.
    pub fn ret(&mut self, result: Option<Value>) {
        self.finish(Exit::Return, result.as_slice(), []);
    }
}
