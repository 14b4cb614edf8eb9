//! The facts that passes share, as a user's pass sees them.

use tigerc_ir::pipeline::Session;
use tigerc_ir::{BinaryOp, Block, Cond, Function, Id, Module, Op, Region, Type};
use tigerc_opt::facts::{Interval, User};
use tigerc_opt::{Changed, Context, Extension, ModuleContext, Pass, Place, optimize_with};

use crate::{only, parse};

const EDGES: [i64; 13] =
    [i64::MIN, i64::MIN + 1, -(1 << 32), -7, -1, 0, 1, 2, 7, 63, 1 << 32, i64::MAX - 1, i64::MAX];

/// Every interval between two edge values, with each edge value in it.
fn members() -> Vec<(Interval, i64)> {
    let intervals = EDGES.iter().flat_map(|&low| EDGES.map(|high| Interval::new(low, high)));
    let with_members =
        |range: Interval| EDGES.into_iter().filter(move |&it| range.contains(it)).map(move |it| (range, it));
    intervals.flat_map(with_members).collect()
}

#[test]
fn arithmetic_and_restriction_keep_every_result() {
    let members = members();
    for (&(left, x), &(right, y)) in
        members.iter().flat_map(|left| members.iter().map(move |right| (left, right)))
    {
        for &op in BinaryOp::ALL {
            let result = Interval::apply(op, left, right);
            assert!(
                op.apply(x, y).is_none_or(|it| result.contains(it)),
                "{op:?} {x} in {left}, {y} in {right}"
            );
        }
        for &cond in Cond::ALL.iter().filter(|cond| cond.holds(x, y)) {
            assert!(left.restrict(cond, right).contains(x), "{cond:?} {x} in {left}, {y} in {right}");
        }
    }
}

#[test]
fn bounds_are_tight_where_nothing_overflows() {
    let (small, index) = (Interval::new(-3, 5), Interval::new(0, 9));
    assert_eq!(Interval::apply(BinaryOp::Mul, small, index), Interval::new(-27, 45));
    assert_eq!(Interval::apply(BinaryOp::Rem, Interval::ALL, index), Interval::new(-8, 8));
    assert_eq!(Interval::ALL.restrict(Cond::Ult, index), Interval::new(0, 8));
}

const PROGRAM: &str = "tir 2
record point {x: int}
global limit: int
global unwritten: int
function main() {
b0:
  %0 = builtin read_byte()
  %1 = new_record point, 40
  store_global limit, 300
  branch ge %0, 0 then b1 else b2
b1:
  %2 = load_field point::x, %1
  %3 = add %0, 1
  %4 = load_global limit
  jump b2
b2:
  %5 = phi [b0: 0, b1: %3]
  return
}";

fn run(pass: Pass) {
    let session = Session::new(only(&[pass.name()]));
    optimize_with(
        &mut parse("facts.tir", PROGRAM),
        &mut session.trace(),
        &[Extension::new(pass, Place::End)],
    )
    .unwrap();
}

#[test]
fn a_function_pass_can_ask_each_question() {
    fn ask(function: &mut Function, context: &mut Context) -> Changed {
        let [load, sum, phi] = [2, 3, 5].map(Id::new);
        assert_eq!(context.facts(function)[phi].range, Interval::new(0, 256));
        assert_eq!(
            context.uses(function)[sum].iter().map(|each| each.user).collect::<Vec<_>>(),
            [User::Phi(phi, 0)]
        );
        assert_eq!(
            [0, 1].map(|global| context.writes(function).include(Region::Global(Id::new(global)))),
            [true, false]
        );
        assert_eq!(context.safe_from(function)[load], Some(Block::ENTRY));
        assert!(std::rc::Rc::ptr_eq(&context.facts(function), &context.facts(function)));
        Changed::Nothing
    }
    run(Pass::function("ask", "asks", ask));
}

#[test]
fn a_module_pass_can_ask_what_each_cell_holds() {
    fn ask(
        module: &mut Module,
        context: &mut ModuleContext,
    ) -> Result<Changed, tigerc_ir::pipeline::InternalError> {
        let (cells, main) = (context.cells(module), module.main());
        let held = [2, 4]
            .map(|load| cells.read(main, &module.functions[main], Id::new(load)).as_constant(Type::Int));
        assert_eq!(held, [Some(Op::Int(40)), Some(Op::Int(300))]);
        Ok(Changed::Nothing)
    }
    run(Pass::program("ask", "asks", ask));
}
