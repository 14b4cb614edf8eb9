//! Generics whose instances must be bounded, and the code around them.

use tigerc_ir::{Exit, Module};

use crate::support::*;

const MATRIX: &str = "type row<e> = array of e  var matrix := row<row<int>>[2] of row<int>[2] of 7";

fn repeated(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn wrappers(count: usize) -> String {
    repeated(count, " ", |index| format!("type w{index}<t> = {{held: t}}"))
}

fn instances(module: &Module, name: &str) -> usize {
    module
        .functions
        .as_slice()
        .iter()
        .filter(|function| function.name.split('.').next() == Some(name))
        .count()
}

/// Returns the module of a program in which `declarations` and `call` leave the kinds of a matrix alone.
#[track_caller]
fn beside_a_matrix(declarations: &str, call: &str) -> Module {
    let source = format!("let {MATRIX} {declarations} in {call}; print_int(matrix[1][1]) end");
    prints(&source, "7");
    let text = listing(&source);
    assert!(text.lines().any(|line| line.starts_with("array row") && line.contains(" array row")), "{text}");
    module(&source)
}

#[test]
fn polymorphic_recursion_costs_other_generics_nothing() {
    let calls = repeated(12, "; ", |index| format!("grow<w{index}<b>, a>(n - 1)"));
    let declarations = format!("{} function grow<a, b>(n: int) = if n > 0 then ({calls})", wrappers(12));
    assert_eq!(instances(&beside_a_matrix(&declarations, "grow<string, string>(2)"), "grow"), 1);
}

#[test]
fn recursion_through_one_type_spares_the_others_that_it_uses() {
    let declarations = "type box<t> = {held: t}
        function grow<a>(n: int, x: a) = if n > 0 then grow(n - 1, box<a>{held = (row<a>[1] of x)[0]})";
    assert_eq!(instances(&beside_a_matrix(declarations, "grow(5, \"s\")"), "grow"), 2);
}

#[test]
fn doubling_without_recursion_is_erased_where_it_happens() {
    let steps = repeated(40, " ", |index| {
        let next = index + 1;
        format!("function f{index}<a>(n: int) = if n > 0 then (f{next}<w0<a>>(n - 1); f{next}<w1<a>>(n - 1))")
    });
    let declarations = format!("{} {steps} function f40<a>(n: int) = ()", wrappers(2));
    assert!(beside_a_matrix(&declarations, "f0<string>(3)").functions.len() < 200);
}

#[test]
fn cycles_through_values_local_types_and_fields_end() {
    for (declarations, call) in [
        (
            "type box<t> = {held: t}  type step = poly<t> (t, int) -> int
             function stop<t>(x: t, n: int): int = n
             var next: step := stop
             function grow<t>(x: t, n: int): int = if n = 0 then 0 else next(box<t>{held = x}, n - 1)",
            "next := grow; grow(\"s\", 9)",
        ),
        (
            "function grow<t>(x: t, n: int) = let type own = {held: t} in if n then grow(own{held = x}, n - 1) end",
            "grow(1, 9)",
        ),
        (
            "function grow<t>(x: t, n: int) = let class Own { var held := x } in if n then grow(new Own, n - 1) end",
            "grow(1, 9)",
        ),
        (
            "type box<t> = {held: t}  type nest<t> = {head: t, tail: nest<box<t>>}
             function grow<t>(it: nest<t>) = if it <> nil then grow(it.tail)",
            "grow(nest<string>{head = \"s\", tail = nil})",
        ),
    ] {
        assert!(instances(&beside_a_matrix(declarations, call), "grow") <= 3, "{declarations}");
    }
}

#[test]
fn erased_and_exact_code_see_the_same_objects() {
    let source = format!(
        "let {} type row<e> = array of e  var words := row<string>[1] of \"a\"
             function put<a>(n: int, items: row<a>, x: a) =
               (items[0] := x; if n then (put(0, row<w0<a>>[1] of nil, nil); put(0, row<w1<a>>[1] of nil, nil)))
         in put(1, words, \"b\"); print(words[0]) end",
        wrappers(2)
    );
    prints(&source, "b");
    assert_eq!(listing(&source).lines().filter(|line| line.starts_with("array row")).count(), 1);
}

#[test]
fn only_instances_that_erasure_cannot_spare_meet_the_limit() {
    // The plain code makes room for more instances of `many` than the limit.
    let plain = repeated(50_000, "; ", |_| "x := x".to_owned());
    let types = repeated(257, " ", |index| format!("type r{index} = {{}}"));
    let inner = repeated(257, "; ", |index| format!("many<a, r{index}>()"));
    let outer = repeated(257, "; ", |index| format!("some<r{index}>()"));
    let source = format!(
        "let {types} var x := 0 function many<a, b>() = () function some<a>() = ({inner}) in {plain}; {outer} end"
    );
    let compiled = tigerc_frontend::compile("test.tig", source.as_bytes(), &Default::default()).unwrap();
    assert_eq!(instances(&compiled.module, "many"), 257 * 257);
}

#[test]
fn fields_that_are_never_followed_name_no_layouts() {
    let parameters = |count| repeated(count, ", ", |index| format!("p{index}"));
    let source = format!(
        "let type wide<{}> = {{left: wide<int, {rest}>, right: wide<string, {rest}>}}
         in wide<{}>{{left = nil, right = nil}}; () end",
        parameters(30),
        repeated(30, ", ", |_| "int".to_owned()),
        rest = parameters(29),
    );
    assert_eq!(module(&source).declarations.records.len(), 1);
}

#[test]
fn a_closure_call_has_only_the_cases_with_its_signature() {
    let uses = repeated(50, " ", |index| {
        format!("type r{index} = {{v: int}} function get{index}(it: r{index}): int = it.v + {index}")
    });
    let calls = repeated(50, " + ", |index| format!("apply(get{index}, r{index}{{v = 0}})"));
    let source =
        format!("let function apply<a>(f: a -> int, x: a): int = f(x) {uses} in print_int({calls}) end");
    prints(&source, "1225");
    assert!(!listing(&source).contains("switch"));
}

#[test]
fn a_tail_call_returns_what_its_caller_declares() {
    let source = format!(
        "let {} type ints = array of int
             function constant<a>(n: int, x: a): () -> a =
               let function get(): a = x in if n then (constant<w0<a>>(0, nil); constant<w1<a>>(0, nil); ()); get end
             function again<a>(n: int, f: int -> a): a =
               (if n < 0 then (again<w0<a>>(0, none); again<w1<a>>(0, other); ()); f(n))
             function none<a>(n: int): w0<a> = nil
             function other<a>(n: int): w1<a> = nil
             function count(n: int): ints = if n = 0 then ints[1] of 3 else again(n - 1, count)
             function twos(): ints = ints[1] of 2
             function first(f: () -> ints): int = f()[0]
         in print_int(first(twos)); print(constant(1, \"a\")()); print_int(count(100000)[0]) end",
        wrappers(2)
    );
    prints(&source, "2a3");
    let module = module(&source);
    for function in module.functions.as_slice() {
        for block in function.blocks.as_slice() {
            if let Exit::TailCall(callee) = block.terminator.exit {
                let returned = module.functions[callee].result_kind;
                assert!(module.declarations.fits(returned, function.result_kind), "{}", function.name);
            }
        }
    }
}
