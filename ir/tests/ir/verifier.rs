//! Each rule of the verifier, broken alone.

use tigerc_ir::text::parse;
use tigerc_ir::{Block, Id, Module, Op, Type, Value, verify};

const PRELUDE: &str =
    "tir 1\nrecord pair {left: int, right: ref}\narray rows of ref\nfunction main() {\nb0:\n";

#[test]
fn broken_text_is_refused_at_its_line() {
    for (body, line, problem) in [
        ("%a = add 1, nil", 6, "operand 2 is ref, and not int, in `%a.0 = add 1, nil`"),
        ("%a = add 1", 6, "there are 1 operands, and not 2"),
        ("%a = copy nil", 6, "the result is ref, and not int"),
        ("%a = add %a, 1", 6, "%a.0 is used before it is defined"),
        ("%a = builtin flush()\n%b: void = copy %a", 7, "operand 1 has no value"),
        ("%a = compare lt nil, nil", 6, "references compare only with eq and ne"),
        ("check eq nil, nil else bounds", 6, "operand 1 is ref, and not int"),
        ("%a = new_record pair, 1, 2", 6, "operand 2 is int, and not ref"),
        ("%a: vec2 = load_element rows, nil, 0", 6, "the result is ref, and not vec2"),
        ("%a: vec2 = splat 1\n%b: vec2 = div %a, %a", 7, "no vector form"),
        ("%a: vec2 = splat 1\n%b: vec4 = splat 1\n%c: vec2 = add %a, %b", 8, "operand 2 is vec4"),
        ("%a: vec2 = splat 1\n%n = copy 1\n%b: vec2 = shl %a, %n", 8, "must be a constant"),
        ("%a: vec2 = splat 1\n%b: vec2 = select eq 1, 2, %a, %a", 7, "all four operands"),
        ("%a: vec2 = splat 1\ncheck eq %a, %a else nil", 7, "cannot decide control flow"),
        ("count 0", 6, "no such counter"),
        ("call main()", 6, "nothing may call the first function"),
        ("builtin flush() @3:1:1", 6, "a file that is not declared"),
        ("jump b0\nb1:", 6, "no edge may lead to the entry block"),
        ("return 1\nb1:", 6, "there are 1 operands, and not 0"),
        ("switch 1 [2: b1, 2: b1] else b1\nb1:", 6, "rise strictly"),
        ("jump b1\nb1:\n%a = phi [b0: nil]", 6, "phi %a.0 is int, but gets ref"),
        (
            "branch eq 1, 2 then b1 else b2\nb1:\n%a = copy 1\njump b2\nb2:\n%b = copy %a",
            11,
            "does not dominate",
        ),
        ("jump b2\nb1:\n%a = copy 1\njump b2\nb2:\n%b = copy %a", 11, "defined in no reachable block"),
        ("tail_call f()\n}\nfunction f(): int {\nb0:\nreturn 1\nb1:", 6, "its caller's result type"),
    ] {
        let error = parse("", format!("{PRELUDE}{body}\nreturn\n}}")).unwrap_err();
        assert!(error.line == line && error.message.contains(problem), "{body}: {error}");
    }
}

#[test]
fn mistakes_that_only_a_pass_can_make_are_found() {
    let text = format!("{PRELUDE}%0 = add 1, 2\njump b1\nb1:\n%1 = phi [b0: %0]\nreturn\n}}");
    type Damage = fn(&mut tigerc_ir::Function);
    let cases: [(Damage, &str); 7] = [
        (|main| main[Block::ENTRY].insts.push(Value::new(0)), "in the function twice"),
        (|main| main[Block::ENTRY].insts.push(Value::new(99)), "does not exist"),
        (|main| main[Value::new(0)].args[0] = Value::new(99), "an operand does not exist"),
        (|main| main[Block::ENTRY].terminator.edges[0].args.clear(), "0 inputs for 1 phis"),
        (|main| main[Block::ENTRY].terminator.edges[0].target = Block::new(99), "leads to no block"),
        (|main| main[Value::new(0)].op = Op::Int(3), "belong in no block"),
        (
            |main| main[Value::new(0)].args[1] = main.create(Op::Int(1), &[], Type::Int, main.location),
            "exists twice",
        ),
    ];
    for (damage, problem) in cases {
        let mut module: Module = parse("", &text).unwrap();
        damage(&mut module.functions.as_mut_slice()[0]);
        let error = verify::module(&module).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}
