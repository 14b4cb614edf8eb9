// Any well-typed code that has run up to some point. A value's operation is chosen when a rule first looks at it,
// and its operands are then any values again.

struct Value {
    id: i64,
    // What it is in this run.
    bits: i64,
    uses: u32,
    inst: Inst,
}

fn bits(values: &[Value]) -> Vec<i64> {
    values.iter().map(|value| value.bits)
}

fn any_scalar_type() -> Type {
    one_of([Type::Int, Type::Ref])
}

fn any_type() -> Type {
    one_of([Type::Int, Type::Ref, Type::Void, Type::Vector(4)])
}

impl Value {
    fn any(ty: Type) -> Self {
        Self::with_op(any::<Op>(), ty, any::<i64>())
    }

    fn with_op(op: Op, ty: Type, bits: i64) -> Self {
        let inst = Inst { op, args: unread(), ty, location: any::<Location>() };
        let value = Self { id: any::<i64>(), bits, uses: any::<u32>(), inst };
        when_known(op, || match op {
            Op::Builtin(builtin) => when_known(builtin, || value.give_operands()),
            _ => value.give_operands(),
        });
        value
    }

    // One whose operation has been chosen.
    fn any_instruction(ty: Type) -> Self {
        let value = Self::any(ty);
        settle(value.inst.op);
        match value.inst.op {
            Op::Builtin(builtin) => settle(builtin),
            Op::Binary(op) => settle(op),
            _ => {}
        }
        value
    }

    fn give_operands(self) {
        let Inst { op, args, ty, .. } = self.inst;
        let Some(types) = operand_types(op, ty, any_scalar_type) else { return assume(false) };
        fill(args, types.iter().map(Self::any));
        if op == Op::Copy || !matches!(ty, Type::Vector(_)) {
            assume(needs(op, bits(args)));
            assume(may_give(op, bits(args), self.id, self.bits));
        }
    }

    // Two of these may stand for one value of the real code.
    fn eq(self, other: Self) -> bool {
        let is_same = self.inst.ty == other.inst.ty && self.id == other.id;
        axiom(!is_same || self.bits == other.bits);
        axiom(self.inst.ty == other.inst.ty || self.id != other.id);
        is_same
    }

    fn rank(self) -> i64 {
        self.id
    }
}

// The operands of any comparison.
fn any_comparison() -> (Cond, Value, Value) {
    let (cond, ty) = (any::<Cond>(), any_scalar_type());
    assume(ty == Type::Int || matches!(cond, Cond::Eq | Cond::Ne));
    (cond, Value::any(ty), Value::any(ty))
}

fn is_true((cond, left, right): (Cond, Value, Value)) -> bool {
    holds(cond, left.bits, right.bits)
}

// Claims that a new instruction is well typed, and may run here.
fn assert_valid(op: Op, args: &[Value], ty: Type) {
    assert(operand_types(op, ty, || args[0].inst.ty) == Some(args.iter().map(|arg| arg.inst.ty)));
    assert(needs(op, bits(args)));
}

struct Function {}

impl Function {
    fn index(&self, value: Value) -> &Inst {
        value.inst
    }

    fn int(&mut self, number: i64) -> Value {
        Value::with_op(Op::Int(number), Type::Int, number)
    }
}

struct Kind {
    is_nullable: bool,
}

impl Kind {
    fn may_be_nil(self) -> bool {
        self.is_nullable
    }
}
