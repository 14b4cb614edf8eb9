// The peephole rules. What only decides whether a rule pays, or is safe for space, may answer anything.

fn depends_on(function: &Function, value: Value, source: Value, depth: u32) -> bool {
    any::<bool>()
}

impl Kinds {
    fn stated(declarations: &Declarations, signatures: &Signatures, function: &Function, value: Value) -> Kind {
        any::<Kind>()
    }
}

impl Declarations {
    fn fits(&self, known: Kind, wanted: Kind) -> bool {
        any::<bool>()
    }
}

impl Op {
    fn effects(self) -> Effects {
        Effects { op: identity(self) }
    }
}

impl Effects {
    fn is_required(self) -> bool {
        unknown("is_required", [self.op]) != 0
    }
}

impl UseCounts {
    fn get(&self, value: Value) -> Option<u32> {
        Some(value.uses)
    }
}

impl Literals {
    fn index(&self, literal: StringId) -> Bytes {
        Bytes { string: literal_string(literal) }
    }
}

// Rust's `[u8]`.
impl Bytes {
    fn len(self) -> usize {
        length(self.string) as usize
    }

    fn get(self, index: usize) -> Option<i64> {
        (index < self.len()).then(|| byte(self.string, index as i64))
    }

    fn first(self) -> Option<i64> {
        self.get(0)
    }

    fn cmp(self, other: Self) -> i64 {
        order(self.string, other.string)
    }

    fn eq(self, other: Self) -> bool {
        if let [] = other { self.len() == 0 } else { self.cmp(other) == 0 }
    }
}

fn algebra() -> Algebra {
    let kept = [0, 1, 2].map(|_| Value::any(Type::Void));
    Algebra {
        function: Function {},
        declarations: Declarations { strings: Literals {} },
        signatures: (),
        kept,
        use_counts: UseCounts {},
        location: any::<Location>(),
        // What helper instructions print.
        printed: Vec::new(),
    }
}

// The result of a new instruction that has no effect.
fn result_of(op: Op, args: &[Value], ty: Type) -> i64 {
    assert_valid(op, args, ty);
    let result = pure_result(op, bits(args));
    assert(result.is_some());
    result.unwrap_or(0)
}

fn any_equivalent(comparison: (Cond, Value, Value)) -> Option<Test> {
    match one_of([0, 1, 2]) {
        0 => None,
        1 => Some(Test::Known(is_true(comparison))),
        _ => {
            let (cond, left, right) = any_comparison();
            assume(is_true((cond, left, right)) == is_true(comparison));
            Some(Test::Same(cond, left, right))
        }
    }
}

fn assert_equivalent(test: Option<Test>, comparison: (Cond, Value, Value)) {
    if test.is_some() {
        settle(comparison.0);
    }
    match test {
        None => {}
        Some(Test::Known(outcome)) => assert(outcome == is_true(comparison)),
        Some(Test::Same(cond, left, right)) => {
            assert_valid(Op::Compare(cond), [left, right], Type::Int);
            assert(is_true((cond, left, right)) == is_true(comparison));
        }
    }
}

impl Algebra {
    fn can_look_through(&self, inst: Value, dissolved: &[Value]) -> bool {
        any::<bool>()
    }

    // The rules simplify a helper in turn, so it may come back as any value that equals it.
    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        if op == Op::Builtin(Builtin::Print) {
            assert_valid(op, args, ty);
            self.printed.push(args[0]);
            return Value::any(ty);
        }
        Value::with_op(any::<Op>(), ty, result_of(op, args, ty))
    }

    #[contract]
    fn count(&mut self, cond: Cond, tested: [Value; 2], arms: [Value; 2]) -> Option<Rewrite> {
        let chosen = pick(is_true((cond, tested[0], tested[1])), arms[0].bits, arms[1].bits);
        one_of([None, Some(Rewrite::Value(Value::with_op(any::<Op>(), arms[0].inst.ty, chosen)))])
    }

    #[contract]
    fn is_difference(&self, value: Value, left: Value, right: Value) -> bool {
        let is_found = one_of([false, true]);
        assume(!is_found || value.bits == left.bits.wrapping_sub(right.bits));
        is_found
    }

    #[contract]
    fn decide(&self, cond: Cond, left: Value, right: Value) -> Option<bool> {
        one_of([None, Some(is_true((cond, left, right)))])
    }

    #[contract]
    fn test_once(&mut self, cond: Cond, left: Value, right: Value) -> Option<Test> {
        any_equivalent((cond, left, right))
    }

    #[contract]
    fn test(&mut self, cond: Cond, left: Value, right: Value) -> Option<Test> {
        any_equivalent((cond, left, right))
    }
}

#[theorem(Fact::compare)]
fn definitions_decide_comparisons() {
    let (cond, left, right) = any_comparison();
    assert(algebra().decide(cond, left, right).is_none_or(|outcome| outcome == is_true((cond, left, right))));
}

#[theorem(Fact::of, Algebra::decide)]
fn each_rule_for_comparisons_keeps_the_outcome() {
    let (algebra, (cond, left, right)) = (algebra(), any_comparison());
    assert_equivalent(algebra.test_once(cond, left, right), (cond, left, right));
    assert(algebra.printed.is_empty());
}

#[theorem(Algebra::test_once)]
fn repeated_rules_for_comparisons_keep_the_outcome() {
    let (cond, left, right) = any_comparison();
    assert_equivalent(algebra().test(cond, left, right), (cond, left, right));
}

#[theorem]
fn a_select_that_counts_is_a_sum() {
    let (algebra, (cond, left, right), ty) = (algebra(), any_comparison(), any_scalar_type());
    let (if_true, if_false) = (Value::any(ty), Value::any(ty));
    match algebra.count(cond, [left, right], [if_true, if_false]) {
        Some(Rewrite::Inst(op, args)) => {
            assert(result_of(op, args, ty) == pick(is_true((cond, left, right)), if_true.bits, if_false.bits));
        }
        other => assert(other.is_none()),
    }
    assert(algebra.printed.is_empty());
}

#[theorem]
fn what_is_taken_for_a_difference_is_one() {
    let [value, left, right] = [Type::Int, Type::Int, Type::Int].map(Value::any);
    if algebra().is_difference(value, left, right) {
        assert(value.bits == left.bits.wrapping_sub(right.bits));
    }
}

#[theorem(Fact::of, Algebra::decide, Algebra::test, Algebra::count, Algebra::is_difference)]
fn each_rule_for_instructions_keeps_the_meaning() {
    let (algebra, value) = (algebra(), Value::any_instruction(any_type()));
    let Inst { op, args, ty, location } = value.inst;
    algebra.location = location;
    let earlier_ops = algebra.kept.iter().map(|earlier| earlier.inst.op);
    let rewrite = algebra.rule_for(value);
    let changed = [0, 1, 2].into_iter().filter(|&index| algebra.kept[index].inst.op != earlier_ops[index]);
    match (op, rewrite, changed) {
        (Op::Builtin(Builtin::Print), Some(Rewrite::Inst(Op::Builtin(Builtin::Print), [last])), []) => {
            assert_valid(op, [last], ty);
            algebra.printed.push(last);
            return assert(pieces(algebra.printed) == pieces(args));
        }
        (Op::Check(cond, _), Some(Rewrite::Nothing), []) => assert(is_true((cond, args[0], args[1]))),
        (Op::Check(..), Some(Rewrite::Nothing), [index]) => {
            assert(algebra.kept[index + 1..].iter().all(|later| !later.inst.op.effects().is_required()));
            assert_merged(earlier_ops[index], algebra.kept[index].inst, value.inst);
        }
        (_, None, []) => {}
        (_, _, _) if !changed.is_empty() || op.has_effect() => assert(false),
        (_, Some(Rewrite::Value(other)), _) => assert(other.inst.ty == ty && other.bits == value.bits),
        (_, Some(Rewrite::Int(number)), _) => assert(ty == Type::Int && number == value.bits),
        (_, Some(Rewrite::Inst(op, args)), _) => assert(result_of(op, args, ty) == value.bits),
        _ => assert(false),
    }
    assert(algebra.printed.is_empty());
}

impl Op {
    // Of those whose results say anything, the ones that must run all the same.
    fn has_effect(self) -> bool {
        matches!(self, Op::NewArray(_) | Op::Builtin(Builtin::ReadByte))
    }
}

// The strings, with each that is known to be a concatenation in its parts.
fn pieces(strings: &[Value]) -> Vec<i64> {
    let all = Vec::new();
    for string in strings {
        match string.inst.op {
            op if !is_known(op) => all.push(string.bits),
            Op::Builtin(builtin) if is_known(builtin) && builtin == Builtin::Concat => all.extend(pieces(string.inst.args)),
            _ => all.push(string.bits),
        }
    }
    all
}

// One check now fails, with the same message, just when either it or a later one did.
fn assert_merged(old: Op, earlier: &Inst, later: &Inst) {
    let (Op::Check(before, first), Op::Check(after, kept), Op::Check(cond, second)) = (old, earlier.op, later.op) else {
        return assert(false);
    };
    assert(first == kept && second == kept && kept.operands_shown() == 0 && earlier.location == later.location);
    let passes = |cond, inst: &Inst| is_true((cond, inst.args[0], inst.args[1]));
    assert(passes(after, earlier) == (passes(before, earlier) && passes(cond, later)));
}
