//! The peephole rules and constant division, against plain evaluation on edge and random values.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use tigerc_ir::{BinaryOp, Block, Builder, Cond, Function, IdVec, Location, Module, Op, Type, Value};

use crate::{only, optimize};

const EDGES: [i64; 15] =
    [i64::MIN, i64::MIN + 1, -8, -3, -2, -1, 0, 1, 2, 3, 4, 8, 63, i64::MAX - 1, i64::MAX];

struct Dice(TestRng);

impl Dice {
    fn new() -> Self {
        Self(TestRng::deterministic_rng(RngAlgorithm::XorShift))
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.next_u32() as usize % choices.len()]
    }

    /// Of any magnitude.
    fn number(&mut self) -> i64 {
        self.0.next_u64() as i64 >> (self.0.next_u32() % 64)
    }
}

/// A one-block function of two ints.
fn formula(build: impl FnOnce(&mut Builder, [Value; 2]) -> Value) -> Function {
    let mut function = Function::new("", Type::Int, Location::default());
    let params = [(); 2].map(|()| function.add_param(Type::Int, None));
    let mut builder = Builder::new(&mut function, Block::ENTRY, Location::default());
    let result = build(&mut builder, params);
    builder.ret(Some(result));
    function
}

/// `None` if it divides by zero.
fn evaluate(function: &Function, inputs: [i64; 2]) -> Option<i64> {
    let mut numbers: IdVec<Value, i64> =
        function.values.ids().map(|value| function.as_int(value).unwrap_or(0)).collect();
    function.params.iter().zip(inputs).for_each(|(&param, input)| numbers[param] = input);
    for &inst in &function[Block::ENTRY].insts {
        let operand = |index: usize| numbers[function[inst].args[index]];
        numbers[inst] = match function[inst].op {
            Op::Binary(op) => op.apply(operand(0), operand(1))?,
            Op::Compare(cond) => cond.holds(operand(0), operand(1)).into(),
            Op::Select(cond) => operand(if cond.holds(operand(0), operand(1)) { 2 } else { 3 }),
            op => panic!("{op:?} is not arithmetic"),
        };
    }
    Some(numbers[function[Block::ENTRY].terminator.args[0]])
}

/// Each formula with what a pass makes of it.
fn transform(pass: &str, formulas: Vec<Function>) -> Vec<(Function, Function)> {
    let mut module = crate::parse("main", "tir 1\nfunction main() {\nb0:\n  return\n}\n");
    let original: Module = {
        for (index, mut function) in formulas.into_iter().enumerate() {
            function.name = format!("f{index}");
            module.functions.push(function);
        }
        module.clone()
    };
    optimize(&mut module, only(&[pass]));
    original.functions.into_vec().into_iter().zip(module.functions.into_vec()).skip(1).collect()
}

fn assert_agree(before: &Function, after: &Function, inputs: [i64; 2]) {
    if let Some(expected) = evaluate(before, inputs) {
        assert_eq!(evaluate(after, inputs), Some(expected), "on {inputs:?}: {:#?}", before.values);
    }
}

fn random_formula(dice: &mut Dice) -> Function {
    use BinaryOp::{Add, Div, Mul, Rem, Sub};
    formula(|builder, [first, second]| {
        let constants = [dice.pick(&EDGES), dice.pick(&[0, 1, 2, 4])].map(|number| builder.int(number));
        let mut pool = vec![first, first, second, constants[0], constants[1]];
        for _ in 0..dice.pick(&[1, 2, 2, 3, 3, 4]) {
            let mut args = [(); 4].map(|()| dice.pick(&pool));
            args[dice.pick(&[0, 0, 1])] = if pool.len() > 5 { pool[pool.len() - 1] } else { args[0] };
            let equality = dice.pick(&[Cond::Eq, Cond::Ne]);
            let (cond, op) = (dice.pick(Cond::ALL), dice.pick(BinaryOp::ALL));
            let common = Op::Binary(dice.pick(&[Add, Add, Sub, Sub, Mul, Div, Rem]));
            let op = dice.pick(&[
                common,
                common,
                common,
                Op::Binary(op),
                Op::Compare(cond),
                Op::Compare(equality),
                Op::Select(cond),
            ]);
            pool.push(builder.emit(op, &args[..if matches!(op, Op::Select(_)) { 4 } else { 2 }], Type::Int));
        }
        pool[pool.len() - 1]
    })
}

/// `(x inner c) outer d` for every pair of operations that some rule joins.
fn nested_formulas(dice: &mut Dice) -> Vec<Function> {
    let pairs = BinaryOp::ALL
        .iter()
        .flat_map(|&inner| [Op::Binary(inner), Op::Compare(Cond::Eq)].map(|outer| (inner, outer)));
    let mut formulas = Vec::new();
    for (inner, outer) in pairs.flat_map(|pair| [pair; 60]) {
        formulas.push(formula(|builder, [value, _]| {
            let args = [builder.binary_with(inner, value, dice.pick(&EDGES)), builder.int(dice.pick(&EDGES))];
            builder.emit(outer, &args, Type::Int)
        }));
    }
    formulas
}

#[test]
fn peephole_rules_keep_every_result() {
    let mut dice = Dice::new();
    let mut formulas = nested_formulas(&mut dice);
    formulas.extend((0..12_000).map(|_| random_formula(&mut dice)));
    let mut changed = 0;
    for (before, after) in transform("simplify", formulas) {
        if before.values == after.values && before.blocks == after.blocks {
            continue;
        }
        changed += 1;
        for first in EDGES {
            assert_agree(&before, &after, [first, dice.pick(&EDGES)]);
            assert_agree(&before, &after, [dice.number(), dice.number()]);
        }
    }
    assert!(changed > 5000, "only {changed} formulas met a rule");
}

#[test]
fn division_by_a_constant_is_exact() {
    use BinaryOp::{And, Div, DivUnsigned, Mul, Rem, RemUnsigned};
    let mut dice = Dice::new();
    let near_powers = (1..63).flat_map(|bits| [-1, 0, 1].map(|step| (1i64 << bits) + step));
    let mut divisors: Vec<i64> =
        (-20..=20).chain(EDGES).chain(near_powers).chain([641, 1_000_000_007]).collect();
    divisors.extend((0..100).map(|_| dice.number()));
    divisors.retain(|&divisor| divisor != 0);
    let shapes =
        [Div, Rem, DivUnsigned, RemUnsigned, Mul].into_iter().flat_map(|op| [(op, -1), (op, i64::MAX)]);
    let cases: Vec<_> =
        shapes.flat_map(|(op, mask)| divisors.iter().map(move |&divisor| (op, mask, divisor))).collect();
    let formulas = cases.iter().map(|&(op, mask, divisor)| {
        formula(|builder, [value, _]| {
            let masked = builder.binary_with(And, value, mask);
            builder.binary_with(op, masked, divisor)
        })
    });
    for ((before, after), &(_, _, divisor)) in transform("divide", formulas.collect()).iter().zip(&cases) {
        let divides = |&inst: &Value| matches!(after[inst].op, Op::Binary(op) if op.is_division());
        assert!(!after[Block::ENTRY].insts.iter().any(divides), "a division by {divisor} is left");
        // A wrong multiplier shows first beside the multiples that are furthest from zero.
        let unsigned_multiple = (u64::MAX - u64::MAX % divisor as u64) as i64;
        let multiples = [i64::MIN, i64::MAX, dice.number()].map(|near| near - near.wrapping_rem(divisor));
        for centre in EDGES.into_iter().chain(multiples).chain([unsigned_multiple, divisor, dice.number()]) {
            (-1..=1).for_each(|step| assert_agree(before, after, [centre.wrapping_add(step), 0]));
        }
    }
}
