//! No pass keeps an object alive past a collection once the source has let go of it.
//!
//! Under the limit of 64 MB, a program runs out of memory if it keeps a growing chain, or two objects of 40 MB.

use crate::support::Program;

/// `one` is 1, but the compiler cannot know it. `probe` needs 40 MB, and `text(22)` makes 32 MB.
const PRELUDE: &str = r#"
    type ints = array of int
    type box = {cells: ints}
    type node = {n: int, next: node}
    var one := -ord(getchar())
    function big(): ints = ints[5000000 * one] of 7
    function probe(): int = let var cells := big() in cells[one] end
    function text(k: int): string = if k = 0 then "abcdefgh" else let var s := text(k - 1) in concat(s, s) end"#;

fn prints(declarations: &str, body: &str, expected: &str) {
    let source = format!("let {PRELUDE} {declarations} in {body} end");
    for flags in ["-O0", "-O1", "-O2", "-O2 --disable-pass=inline"] {
        let run = Program::with_flags(&source, &format!("--verify-each {flags}"))
            .run("TIGER_HEAP_LIMIT=64M ./program");
        assert_eq!((run.status, &*run.output), (Some(0), expected), "{flags}: {}", run.errors);
    }
}

#[test]
fn a_store_that_only_the_collector_reads_stays() {
    prints(
        "var head := node{n = 0, next = nil}
         function show(d: int) = if d > 0 then (show(d - 1); print_int(head.n); show(d - 2))
         var last := head",
        "show(1); head := nil;
         for i := 1 to 5000000 do (last.next := node{n = i, next = nil}; last := last.next);
         print_int(last.n); head := last; show(1)",
        "050000005000000",
    );
}

#[test]
fn a_queue_in_registers_is_written_back_before_a_collection() {
    prints(
        "type queue = {front: node, back: node}
         function push(q: queue, n: int) = let var c := node{n = n, next = nil} in q.back.next := c; q.back := c end
         function pump(q: queue, d: int): int =
           (for i := 1 to 5000000 do (push(q, i); q.front := q.front.next);
            if d > 0 then pump(q, d - 1) / 2 + q.front.n else 0)
         var first := node{n = 0, next = nil}",
        "print_int(pump(queue{front = first, back = first}, one))",
        "5000000",
    );
}

#[test]
fn a_string_is_made_again_and_not_kept() {
    prints(
        r#"function walk(d: int, s: string) =
             if d > 0 then (print_int(size(concat(s, "x")) / 1048576); walk(d - 1, s); print(substring(concat(s, "x"), 0, 1)))
           function twice(s: string): string = concat(s, s)
           function nest(d: int, s: string): int = if d = 0 then 0 else (ord(twice(s)) - nest(d - 1, s)) / ord(twice(s))"#,
        "let var s := text(20 + one - 1) in walk(10, s); print_int(nest(10, s)) end",
        "8888888888aaaaaaaaaa0",
    );
}

#[test]
fn a_string_is_not_hoisted_out_of_a_loop_that_collects() {
    prints(
        "var s := text(20 + one)
         function loop() = for i := 1 to 2 do (print_int(ord(concat(s, s))); print_int(probe()))",
        "loop()",
        "977977",
    );
}

#[test]
fn a_use_is_not_sunk_past_a_collection() {
    prints(
        r#"function rarely(): int =
             let var length := size(text(21 + one)) var n := probe()
             in if n = 0 then (print_int(length); exit(1)); n end"#,
        "print_int(rarely())",
        "7",
    );
}

#[test]
fn a_comparison_of_references_is_not_made_again_after_a_collection() {
    prints(
        r#"function same(): int =
             let var a := big() var b := if one > 1 then a else ints[one] of 0
                 var is_same := a = b var n := probe()
             in if is_same then (print("same"); n) else n + 1 end
           function order(): int =
             let var sign := strcmp(text(21 + one), text(one)) var n := probe()
             in if sign = 0 then (print("same"); n) else n + 2 end"#,
        "print_int(same()); print_int(order())",
        "89",
    );
}

#[test]
fn a_frame_in_globals_dies_when_its_record_would() {
    prints(
        "function early(): int =
           let var cells := big()
               function sum(n: int): int = if n = 0 then 0 else sum(n - 1) / 2 + cells[n]
               var total := sum(one)
           in total + probe() end
         function late(): int =
           let var cells := big()
               function finish(n: int): int = if n > 0 then finish(n - 1) / 2 + 1 else let var x := cells[n] in x + probe() end
           in finish(one) end",
        "print_int(early()); print_int(late())",
        "148",
    );
}

#[test]
fn a_variable_of_the_main_program_dies_with_its_last_use() {
    prints(
        "var cells := big()
         function sum(n: int): int = if n = 0 then 0 else sum(n - 1) / 2 + cells[n]",
        "if one > 0 then print_int(sum(one)); print_int(probe())",
        "77",
    );
}

#[test]
fn crowded_references_die_one_by_one() {
    let names = || (0..70).map(|index| format!("v{index}"));
    let declared: String = names().map(|name| format!("var {name} := ints[2] of 0 ")).collect();
    let arms: String = names()
        .zip(0..)
        .map(|(name, index)| format!("if i = {index} then {name} := ints[2] of i else "))
        .collect();
    let sum = names().map(|name| name + "[one]").collect::<Vec<_>>().join(" + ");
    prints(
        &format!(
            "function crowd(): int = let {declared} in for i := 0 to 69 * one do {arms} v0 := v1; v0 := big(); ({sum}) + probe() end"
        ),
        "print_int(crowd())",
        "2429",
    );
}

#[test]
fn a_store_to_come_does_not_keep_the_old_value_of_a_variable() {
    prints(
        "var cells := big()
         function sum(n: int): int = if n = 0 then 0 else sum(n - 1) / 2 + cells[n]",
        "print_int(sum(one)); print_int(probe()); cells := ints[2] of 3; print_int(sum(one))",
        "773",
    );
}

#[test]
fn many_variables_of_the_main_program_die_on_many_paths() {
    let declared: String = (0..70).map(|index| format!("var v{index} := ints[2] of 1 ")).collect();
    let all: String = (0..70).map(|index| format!(" + v{index}[n]")).collect();
    let ways: String = (2..16).map(|key| format!("if ord(getchar()) = {key} then () else ")).collect();
    prints(
        &format!(
            "{declared} var cells := big() function sum(n: int): int = if n = 0 then 0 else sum(n - 1) / 2 + cells[n] {all}"
        ),
        &format!("({ways} print_int(sum(one))); print_int(probe())"),
        "777",
    );
}

#[test]
fn an_empty_array_does_not_keep_its_fill() {
    prints(
        "type rows = array of ints
         function sum(c: ints, n: int): int = if n = 0 then 0 else sum(c, n - 1) / 2 + c[n]
         function f(n: int): int =
           let var a := rows[n] of big() var p := probe() in if n > 0 then sum(a[0], 1) + p else p end",
        "print_int(f(one - 1))",
        "7",
    );
}

#[test]
fn strings_are_not_made_before_a_recursion_that_collects() {
    prints(
        "type list = {tail: list, head: string}
         function f(n: int, s: string): list =
           if n = 0 then (print_int(probe()); nil) else list{tail = f(n - 1, s), head = concat(s, s)}",
        "print_int(size(f(5 * one, text(19)).head))",
        "78388608",
    );
}

#[test]
fn a_concatenation_with_another_use_is_printed_whole() {
    let source = format!(
        r#"let {PRELUDE}
           function piece(): string = substring(text(21), 0, 12000000 * one)
           function show(s: string): int = (print(s); ord(s))
           in print_int(show(concat(concat(piece(), piece()), "x"))) end"#
    );
    let run = Program::with_flags(&source, "-O2").run("TIGER_HEAP_LIMIT=64M ./program | tail -c 3");
    assert_eq!(run.output, "x97", "{}", run.errors);
}
