//! What core programs mean.

use crate::support::*;

#[test]
fn arithmetic_wraps_and_truncates() {
    prints("print_int(2 + 3 * 4 - 10 / 3 - -1)", "12");
    prints(
        "(print_int(-7 / 2); print_int(7 / -2); print_int(100 - 10 - 1); print_int(64 / 4 / 2))",
        "-3-3898",
    );
    prints("print_int(9223372036854775807 + 1)", "-9223372036854775808");
    prints("print_int((-9223372036854775807 - 1) / -1)", "-9223372036854775808");
}

#[test]
fn and_and_or_yield_their_last_operand() {
    prints(
        "(print_int(2 & 3); print_int(0 & 3); print_int(2 | 3); print_int(0 | 3); print_int(1 | 0 & 0))",
        "30131",
    );
    prints(
        r#"(0 & (print("no"); 1); 1 | (print("no"); 1); 1 & (print("yes"); 0) & (print("no"); 1); ())"#,
        "yes",
    );
}

#[test]
fn conditions_agree_with_values() {
    let conditions = [
        "a & b | c",
        "not(a | b) & c",
        "if a then b else if b then c else 1",
        "(a < b) = c",
        "not(not(a + b))",
    ];
    for condition in conditions {
        let each = |body: String| format!("for a := 0 to 1 do for b := 0 to 2 do for c := 0 to 1 do {body}");
        let as_value = each(format!("let var v := ({condition}) in print_int(v <> 0) end"));
        let as_jump = each(format!(r#"if ({condition}) then print("1") else print("0")"#));
        prints(&as_jump, &run(&module(&as_value), "").output);
    }
}

#[test]
fn operands_run_left_to_right() {
    prints("let var x := 1 in print_int(x + (x := 10; x) + x) end", "21");
    prints(
        "let type row = array of int  var a := row[2] of 0  var old := a  var i := 0
         in a[i] := (i := 1; a := row[2] of 5; 7); print_int(old[0]); print_int(a[0]) end",
        "75",
    );
}

#[test]
fn for_evaluates_bounds_once_and_stops_at_the_greatest_int() {
    prints("let var n := 3 in for i := 1 to n do (n := 9; print_int(i)) end", "123");
    prints(r#"for i := 9223372036854775806 to 9223372036854775807 do print("x")"#, "xx");
    prints(r#"for i := 1 to 0 do print("x")"#, "");
}

#[test]
fn break_leaves_the_loop_whose_body_holds_it() {
    prints("for i := 1 to 3 do (while (if i = 2 then break; 0) do (); print_int(i))", "1");
    prints("(while 1 do print_int(1 + (break; 2)); print_int(5))", "5");
    prints(
        "for i := 1 to 2 do (for j := 1 to 5 do if j = 2 then break else print_int(j); print_int(0))",
        "1010",
    );
}

#[test]
fn strings_compare_by_content() {
    prints(
        r#"(print_int("ab" = concat("a", "b")); print_int("a" = substring("ba", 1, 1)); print_int("" = concat("", ""));
            print_int("a" <> chr(97)); print_int("a" < "ab"); print_int("\200" > "z"); print_int("b" <= "a");
            print_int(streq("xy", "xy")); print_int(strcmp("a", "b")))"#,
        "11101101-1",
    );
}

#[test]
fn escapes_have_their_values() {
    prints("print(\"\\065\\x42\\^c\\^\\\\\"\\\\\\  \n \\!\\t\")", "AB\u{3}\u{1c}\"\\!\t");
}

#[test]
fn the_library_reads_and_exits() {
    let echo = r#"let var c := getchar() in while c <> "" do (print_int(ord(c)); c := getchar()); print_int(ord(c));
                  print_err("e"); exit(3); print("no") end"#;
    let outcome = run(&module(echo), "AB");
    assert_eq!((outcome.output.as_str(), outcome.errors.as_str(), outcome.status), ("6566-1", "e", 3));
}

#[test]
fn records_and_arrays_have_identity() {
    prints(
        "let type none = {}  type row = array of none  var a := row[2] of none{}
         in print_int(none{} = none{}); print_int(a[0] = a[1]); print_int(a = (row[2] of nil)); print_int(nil <> a[0]) end",
        "0101",
    );
}

#[test]
fn no_value_can_be_stored_and_compared() {
    prints("let var a := () var b := print(\"x\") function f() = a := b in f(); print_int(a = b) end", "x1");
}

#[test]
fn scopes_shadow_and_groups_recurse() {
    prints(
        "let var x := 1  var x := x + 1
             function even(n: int): int = n = 0 | odd(n - 1)
             function odd(n: int): int = n <> 0 & even(n - 1)
             type a = b  type b = {next: a}  var size := b{next = nil}
         in let var x := 7 in print_int(x) end; print_int(x); print_int(even(10)); print_int(size.next = nil) end",
        "7211",
    );
}

#[test]
fn nested_functions_reach_the_right_activation() {
    prints(
        "let function outer(n: int): int =
               let var total := 0
                   function add(k: int) = total := total + k * n
                   function relay(k: int) = let function inner() = add(k) in inner() end
               in if n > 1 then total := outer(n - 1);
                  for i := 1 to 2 do let function step() = relay(i) in step() end;
                  total
               end
         in print_int(outer(3)) end",
        "18",
    );
}

#[test]
fn failed_checks_name_their_place() {
    let types = "let type r = {f: int} type row = array of int var p: r := nil var a := row[2] of 0 in\n";
    faults(&format!("{types}p.f := (print(\"no\"); 1) end"), "", "2:3", "nil record dereferenced");
    faults(&format!("{types}a[-1] end"), "", "2:3", "index -1 out of bounds for length 2");
    faults(&format!("{types} row[-2] of (print(\"x\"); 0) end"), "x", "2:2", "negative array size -2");
    faults("(print(\"é\"); 1 / 0)", "é", "1:16", "division by zero");
    faults("chr(256)", "", "1:1", "chr: character 256 out of range");
    for arguments in ["3, 1", "-1, 1", "1, -1", "4, 0", "1, 9223372036854775807"] {
        faults(&format!("substring(\"abc\", {arguments})"), "", "1:1", "substring: arguments out of bounds");
    }
}
