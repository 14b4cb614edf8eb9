//! Which programs are refused, with which status, and what the user reads.

use tigerc_frontend::ErrorKind;

use crate::support::*;

#[test]
fn lexical_errors() {
    refused("9223372036854775808", 2, "too large");
    refused(r#""\q""#, 2, "unknown escape");
    refused(r#""\256""#, 2, "at most 255");
    refused(r#""\12""#, 2, "three decimal digits");
    refused(r#""\xg0""#, 2, "hexadecimal");
    refused("print(\"open", 2, "unterminated string");
    refused("1 /* /* */", 2, "unterminated comment");
    refused("if 1 != 2 then ()", 2, "`<>`");
    refused("print('a')", 2, "double quotes");
}

#[test]
fn syntax_errors() {
    refused("", 3, "test.tig:1:1");
    refused("1 < 2 < 3", 3, "do not associate");
    refused("let var a := 1 var b := 2 in a < b > (a) end", 3, "do not associate");
    refused("(1; 2;)", 3, "remove the one after the last");
    refused("if 1 == 2 then ()", 3, "single `=`");
    for source in [
        "// note\n1",
        "(1; // note\n2)",
        "let // note\nin end",
        "1 // note",
        "let var x := 1 in // note\nx end",
    ] {
        refused(source, 3, "comments stand between");
    }
    refused("let var x = 1 in x end", 3, "`:=`");
    refused("let var end := 1 in 0 end", 3, "is a keyword");
    refused("let fucntion f() = () in end", 3, "did you mean `function`?");
    refused("let var x := 1 in x", 3, "still open");
    refused("let var x := 1 x + 1 end", 3, "a declaration or `in`");
    refused("let var x := (1 + 2 var y := 3 in x end", 3, "still open");
    refused("(flush() flush())", 3, "`;` is missing");
    refused("1 := 2", 3, "can be assigned");
    refused("flush(); flush()", 3, "one expression");
}

#[test]
fn binding_errors() {
    refused("let var count := 1 in conut + conut end", 4, "did you mean `count`?");
    refused("pritn(\"a\")", 4, "did you mean `print`?");
    refused("let var x: strng := 1 in x.f[2] end", 4, "did you mean `string`?");
    refused("let var x := x in end", 4, "undeclared variable");
    refused("let type a = int type a = int in end", 4, "declared twice");
    refused("let function f() = () function f() = () in end", 4, "declared twice");
    refused("let function f(a: int, a: int) = () in end", 4, "declared twice");
    refused("let type r = {a: int, a: int} in end", 4, "declared twice");
    refused("while (break; 1) do ()", 4, "condition of a loop");
    refused("while 1 do let function f() = break in end", 4, "cannot leave a function");
}

#[test]
fn type_errors() {
    let with_types =
        |body: &str| format!("let type r = {{a: int, b: int}} type row = array of int in {body} end");
    refused(&with_types("r{b = 1, a = 2}"), 5, "declared order");
    refused(&with_types("r{a = 1}"), 5, "missing field `b`");
    refused(&with_types("r{a = 1, a = 2}"), 5, "given twice");
    refused(&with_types("r{a = 1, b = 2, c = 3}"), 5, "no field `c`");
    refused(&with_types("r[1] of 0"), 5, "not an array type");
    refused(&with_types("row{}"), 5, "not a record type");
    refused(&with_types("r{a = 1, b = 2} < nil"), 5, "have an order");
    refused(&with_types("(row[1] of 0) = nil"), 5, "cannot compare");
    refused("nil = nil", 5, "record type");
    refused("let var x := nil in x.f end", 5, "name the type");
    refused("let type a = b type b = a var x: a := 1 in end", 5, "cycle");
    refused("for i := 0 to 1 do i := 2", 5, "cannot be assigned");
    refused("print := print", 5, "cannot be assigned");
    refused("let var f := 1 in f() end", 5, "not a function");
    refused("\"a\" + \"b\"", 5, "concat");
    refused("let var x := 1 in if x then x = 2 end", 5, "assignment is `:=`");
    refused("let type t = {} var x := t{} type t = {} var y: t := x in end", 5, "the other is declared here");
}

#[test]
fn the_lowest_status_wins() {
    assert_eq!(diagnostics("(1 + nil; nobody)").exit_status(), 4);
    assert_eq!(diagnostics("(1 + ; \"\\q\")").exit_status(), 2);
    let crowded = diagnostics(format!("({} nobody)", "1 + nil;".repeat(500)));
    assert_eq!((crowded.exit_status(), crowded.errors().len(), crowded.omitted()), (4, 50, 451));
    assert!(crowded.errors().iter().any(|error| error.kind == ErrorKind::Binding));
}

fn error_lines(source: &str) -> Vec<u32> {
    diagnostics(source).errors().iter().map(|error| error.labels[0].line).collect()
}

#[test]
fn independent_errors_are_each_reported_once() {
    let syntax = "let var a := 1 +
                      var b := 2
                      function f(x int): int = (x; x)
                      type t = {a: int b: int}
                  in f(1, , 2);
                     print_int(a);
                     if a print_int((b; b));
                     a := 3
                  end";
    assert_eq!(error_lines(syntax), [2, 3, 4, 5, 7]);
    let semantic = "let var a := missing
                        function f(x: unknown): int = x.y + a[1]
                        var s: string := 3
                    in f(1, 2) + f(a);
                       print(s);
                       print(f(s))
                    end";
    assert_eq!(error_lines(semantic), [1, 2, 3, 4, 6]);
}

#[test]
fn an_unmatched_bracket_is_one_error() {
    assert_eq!(error_lines("let in while (1 < 2 do\n flush();\n flush()\n end"), [1]);
    assert_eq!(error_lines("let in print_int size(\"a\") + 1);\n flush()\n end"), [1]);
    assert_eq!(error_lines("let function f() =\n var x := 1 in x := 2 end\n var y := 2 in f() end"), [2]);
    assert_eq!(
        error_lines("let var a := 1 +\n var b := (2\n var c := (3\n in flush() flush() end"),
        [2, 3, 4, 4]
    );
}

#[test]
fn a_mismatch_labels_both_sides() {
    let found = diagnostics("let function half(n: int): string =\n  (flush(); n / 2)\nin end");
    insta::assert_snapshot!(found, @r"
    error: type mismatch: expected `string`, found `int`
     --> test.tig:2:13
      |
    1 | let function half(n: int): string =
      |                            ------ the result is declared as `string`
    2 |   (flush(); n / 2)
      |             ^^^^^ this has type `int`
    ");
    let label = &found.errors()[0].labels[0];
    assert_eq!((label.line, label.column, label.end_line, label.end_column), (2, 13, 2, 18));
    assert!(found.render(true).contains('\x1b'));
}

#[test]
fn huge_lines_and_names_are_trimmed() {
    let padding = "\"é\";".repeat(20_000);
    let text = diagnostics(format!("({padding}{}; {padding} 0)", "x".repeat(20_000))).to_string();
    assert!(text.contains("test.tig:1:80002") && text.len() < 1000 && !text.contains(":::"), "{text}");
}
