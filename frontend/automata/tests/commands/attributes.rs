//! Attribute rules: their values, their cycles and their errors.

use serde_json::{Value, json};

use crate::support::{assert_error, example, grammar, run_on};

fn at_root(text: &str, options: &[&str]) -> Value {
    let parse = &grammar(text, options)["parse"];
    parse["nodes"][parse["root"].as_u64().unwrap() as usize]["attributes"].clone()
}

#[test]
fn synthesized_and_inherited_attributes_work_together() {
    assert_eq!(at_root(&example("calculator.grammar"), &["--parse=20 - 2*(3+4) - 1"]), json!({"val": 5}));
}

#[test]
fn information_may_flow_from_right_to_left() {
    let text = "D -> L : T { L.type = T.type; D.out = L.out }
                T -> int { T.type = integer }
                L -> id , L₁ { L₁.type = L.type
                               L.out = id.lexeme || ':' || L.type || \" } \" || L₁.out }
                   | id { L.out := id.name + \":\" + L.type }";
    assert_eq!(at_root(text, &["--parse=x, y : int"])["out"], "x:integer } y:integer");
}

#[test]
fn both_kinds_of_parser_build_trees_to_annotate() {
    let text = "S -> d d { S.v = -2^2 + max(d1.v, d2.v) * (7 % 4) - len(str(100)) / int('3') }";
    for method in ["--method=ll1", "--method=lr0"] {
        assert_eq!(at_root(text, &[method, "--parse=d:4 d:5"])["v"], 10);
    }
}

#[test]
fn a_cycle_is_named() {
    let text = "A -> B { A.s = B.s; B.i = A.s + 1 }\nB -> b { B.s = B.i }";
    assert_eq!(grammar(text, &["--parse=b"])["parse"]["cycle"], json!(["A.s", "B.s", "B.i", "A.s"]));
    assert!(
        run_on("grammar", text, &["--parse=b"]).unwrap().contains("cycle: A.s needs B.s needs B.i needs A.s")
    );
}

#[test]
fn faulty_rules_are_located() {
    for (text, place, words) in [
        ("S -> a { S.v = T.v }", "1:16", "not a symbol"),
        ("S -> a { S.v = 1 / 0 }", "1:18", "division by zero"),
        ("S -> a { S.v = a.v * 2 }", "1:20", "needs an int"),
        ("S -> a { S.v = 2 ^ 64 }", "1:18", "64 bits"),
        ("S -> a { S.v = S.w }", "1:16", "S.w has no rule"),
        ("S -> a { S.v = 1; S.v = 2 }", "1:19", "already"),
        ("S -> a { S.v = max(1) }", "1:16", "takes 2"),
        ("S -> a { S.v = 1", "1:8", "no closing"),
    ] {
        assert_error(run_on("grammar", text, &["--parse=a"]), place, words);
    }
}
