// The lattice of facts, and the transfer functions of the range analysis.

fn describes(fact: Fact, value: Value) -> bool {
    let x = value.bits;
    match value.inst.ty {
        Type::Int => fact.literal.is_none() && fact.range.contains(x) && (x != 0 || !fact.is_nonzero),
        Type::Ref => {
            let is_right_string = fact.literal.is_none_or(|literal| x == literal_string(literal));
            is_right_string && (x == 0 && !fact.is_nonzero || x != 0 && fact.range.contains(size(x)))
        }
        Type::Vector(_) => fact == Fact::ANY,
        Type::Void => true,
    }
}

// Any fact that describes the value if the premise holds.
fn fact_given(premise: bool, value: Value) -> Fact {
    let literal = if value.inst.ty == Type::Ref { any::<Option<StringId>>() } else { None };
    let fact = Fact { range: any::<Interval>(), is_nonzero: any::<bool>(), literal };
    let is_right = describes(fact, value);
    assume(is_right || !premise);
    fact
}

fn fact_about(value: Value) -> Fact {
    fact_given(true, value)
}

// The instruction that a theorem is about.
static SUBJECT: Vec<Value> = Vec::new();

fn any_subject(ty: Type) -> Value {
    SUBJECT.push(Value::any_instruction(ty));
    SUBJECT[0]
}

impl Interval {
    #[contract]
    fn apply(op: BinaryOp, left: Self, right: Self) -> Self {
        let (result, x) = (any::<Interval>(), bits(SUBJECT[0].inst.args));
        let (is_safe, outcome) = (is_defined(op, x[1]), binary(op, x[0], x[1]));
        assume(!(left.contains(x[0]) && right.contains(x[1]) && is_safe) || result.contains(outcome));
        result
    }
}

impl Fact {
    #[contract]
    fn of(function: &Function, value: Value) -> Self {
        fact_about(value)
    }

    #[contract]
    fn look(function: &Function, value: Value, known: impl Fn(Value) -> Option<Self>, depth: u32) -> Self {
        fact_about(value)
    }

    #[contract]
    fn look_into(function: &Function, value: Value, known: impl Fn(Value) -> Option<Self>, depth: u32) -> Self {
        fact_about(value)
    }

    #[contract]
    fn compare(function: &Function, cond: Cond, left: Value, right: Value) -> Option<bool> {
        one_of([None, Some(holds(cond, left.bits, right.bits))])
    }
}

#[theorem]
fn facts_join_and_meet() {
    let value = Value::any(any_scalar_type());
    let (first, second, other) = (fact_about(value), fact_about(value), fact_given(false, value));
    assert(describes(first.meet(second), value));
    assert(describes(one_of([first.join(other), other.join(first)]), value));
}

#[theorem]
fn a_fact_of_one_constant_is_of_that_constant() {
    let value = Value::any(any_type());
    if let Some(constant) = fact_about(value).as_constant(value.inst.ty) {
        assert(operand_types(constant, value.inst.ty, any_scalar_type).is_some());
        assert(pure_result(constant, []) == Some(value.bits));
    }
}

#[theorem(Fact::of)]
fn facts_decide_comparisons() {
    let (cond, left, right) = any_comparison();
    let outcome = Fact::compare(Function {}, cond, left, right);
    assert(outcome.is_none_or(|outcome| outcome == is_true((cond, left, right))));
}

#[theorem(Interval::apply)]
fn the_fact_after_an_operation_describes_its_result() {
    let value = any_subject(any_scalar_type());
    assert(describes(Fact::after(value.inst.op, |index| fact_about(value.inst.args[index])), value));
}

#[theorem]
fn nothing_comes_of_narrowing_nil() {
    let fact = Fact::after(Op::Narrow(Kind { is_nullable: false }), |_| Fact::NIL);
    assert(!describes(fact, Value::any(Type::Ref)));
}

#[theorem(Fact::look_into)]
fn a_look_at_a_value_describes_it() {
    let value = Value::any(any_type());
    let known = |value| one_of([false, true]).then(|| fact_about(value));
    let (function, depth) = (Function {}, any::<u32>());
    let fact = if one_of([false, true]) { Fact::of(function, value) } else { Fact::look(function, value, known, depth) };
    assert(describes(fact, value));
}

#[theorem(Fact::look, Interval::apply)]
fn a_look_into_an_instruction_describes_its_result() {
    let value = any_subject(any_type());
    assert(describes(Fact::look_into(Function {}, value, |_| None, any::<u32>()), value));
}
