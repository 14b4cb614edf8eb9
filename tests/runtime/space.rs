//! Compiled code is safe for space: what the source has let go of is not a root.
//!
//! Each program makes arrays of 40 MB under a limit of 64 MB, so it runs out of memory if it keeps two.

use crate::support::Program;

/// Between them, these put a reference in a register, a spill slot and a variable's home.
const FLAGS: [&str; 7] = [
    "-O0",
    "-O0 -g",
    "-O1",
    "-O2",
    "-O2 --passes=ssa --max-registers=4",
    "-O2 --passes=ssa --param pressure-cap=1",
    "-O2 --disable-pass=inline --param pressure-cap=1 -g",
];

/// `one` is 1 and `probe()` is 7, but the compiler cannot know it.
const PRELUDE: &str = "
    type ints = array of int
    type box = {cells: ints}
    var one := -ord(getchar())
    function big(): ints = ints[5000000 * one] of 7
    function probe(): int = let var cells := big() in cells[one] end";

fn run_everywhere(declarations: &str, body: &str, expected: &str) {
    let source = format!("let {PRELUDE} {declarations} in {body} end");
    for flags in FLAGS {
        let run = Program::with_flags(&source, &format!("--verify-each {flags}"))
            .run("TIGER_HEAP_LIMIT=64M ./program");
        assert_eq!((run.status, &*run.output), (Some(0), expected), "{flags}: {}", run.errors);
    }
}

/// Declares this many references, and gives the sum of what they hold, which keeps them live until then.
fn crowd(count: usize) -> (String, String) {
    let declare = |index| format!("var small{index} := ints[2] of one ");
    let read = |index| format!("small{index}[one]");
    ((0..count).map(declare).collect(), (0..count).map(read).collect::<Vec<_>>().join(" + "))
}

/// Runs an int expression alone, and behind more variables than a stack map lists.
fn gives(expression: &str, expected: usize) {
    for count in [1, 70] {
        let (variables, sum) = crowd(count);
        let function = format!("function test(): int = let {variables} in ({expression}) + {sum} end");
        run_everywhere(&function, "print_int(test())", &(expected + count).to_string());
    }
}

#[test]
fn a_variable_is_not_a_root_after_its_last_use() {
    gives("let var a := big() in a[one] + probe() end", 14);
    gives("let var a := big() var b := box{cells = a} in b.cells[one] + probe() end", 14);
    gives("let var unused := big() in probe() end", 7);
}

#[test]
fn a_variable_is_not_a_root_on_a_path_that_skips_its_uses() {
    gives("let var a := big() in (if one = 0 then a[one] else 0) + probe() end", 7);
    gives("let var a := big() in if one = 1 then probe() else a[one] end", 7);
    gives("let var b := box{cells = big()} in if b = nil then b.cells[0] else probe() end", 7);
}

#[test]
fn a_variable_is_not_a_root_while_it_waits_to_be_overwritten() {
    gives(
        "let var a := big() var n := 0 in for i := 0 to one do (n := n + a[i]; a := big()); n + a[0] end",
        21,
    );
    gives("let var n := 0 in for i := 0 to one do let var a := big() in n := n + a[i] end; n end", 14);
    gives("let var a := big() var n := 0 in while n < 9 do n := n + a[one]; n + probe() end", 21);
}

#[test]
fn the_value_of_a_conditional_is_not_a_root_once_used() {
    gives("let var a := if one = 1 then big() else ints[2] of 0 in a[one] + probe() end", 14);
}

#[test]
fn an_argument_is_not_a_root_in_the_caller_or_after_its_last_use() {
    let functions = "
        function first(a: ints): int = a[one] + probe()
        function tenth(b: int, c: int, d: int, e: int, f: int, g: int, h: int, i: int, j: int, a: ints): int =
          a[b * c * d * e * f * g * h * i * j] + probe()
        function again(a: ints, n: int): int = if n = 0 then a[one] else again(big(), n - 1)";
    let calls = "print_int(first(big()) + tenth(one, one, one, one, one, one, one, one, one, big()));
                 print_int(again(big(), 2 * one))";
    run_everywhere(functions, calls, "287");
}

#[test]
fn a_frame_record_is_not_a_root_after_its_last_use() {
    let function = "function outer(): int =
        let var a := big() function inner(n: int): int = a[n] + probe() - 7 * n in
          let var b := a in a := ints[2] of b[one] end; inner(one)
        end
        function reads(): int = let var a := big() function inner(): int = a[one] in inner() + probe() end";
    let source = format!("let {PRELUDE} {function} in print_int(outer() + reads()) end");
    for flags in ["-O0", "-O0 -g"] {
        Program::with_flags(&source, flags).run("TIGER_HEAP_LIMIT=64M ./program").prints("21");
    }
}

#[test]
fn a_load_is_not_folded_into_a_user_beyond_a_collection() {
    let doubled = "function doubled(n: int): string =
        if n = 0 then \"abc\" else let var half := doubled(n - 1) in concat(half, half) end";
    run_everywhere(doubled, "print_int(size(doubled(22 + one)) + probe())", "25165831");
    gives("let var b := box{cells = big()} in (b <> nil) + probe() end", 8);
}

#[test]
fn a_branch_lets_go_of_many_variables_at_once() {
    for position in [0, 63, 64, 127, 128, 200] {
        let ((variables, sum), marker) = (crowd(201), format!("var small{position} := ints[2] of one"));
        let variables = variables.replace(&marker, &format!("var small{position} := big()"));
        let function = format!(
            "function test(): int = let {variables} in if one = 0 then {sum} else probe() + small100[0] end"
        );
        run_everywhere(&function, "print_int(test())", "8");
    }
}

#[test]
fn many_paths_that_each_let_go_of_many_variables_take_linear_code() {
    let size_for = |count: usize| {
        let (variables, sum) = crowd(count);
        let exits: String = (0..count).map(|key| format!("if one = -{key} then probe() else ")).collect();
        let source = format!("let {PRELUDE} {variables} in print_int({exits} {sum}) end");
        let program = Program::with_flags(&source, "-O0");
        program.run("TIGER_GC_STRESS=7 ./program").prints(&count.to_string());
        program.run("wc -c < program").output.trim().parse::<usize>().unwrap()
    };
    assert!(size_for(2000) < 5 * size_for(500));
}

#[test]
fn a_debugger_sees_a_dead_variable_until_a_collection_and_then_nil() {
    let source = format!(
        "let {} function test() = let var dead := ints[3] of 5 var live := ints[3] of 6 in
           print_int(dead[one] + size(concat(\"ab\", chr(one))));
           print_int(probe());
           print_int(live[one]) end
         in test() end",
        PRELUDE.replace('\n', " ")
    );
    let program = Program::with_flags(&source, "-O0 -g");
    if program.run("command -v gdb").status != Some(0) {
        return;
    }
    let session = program.run(
        "gdb -nx -batch -iex 'set debuginfod enabled off' -ex 'break 3' -ex 'break 4' -ex run \
         -ex 'print dead->elements[1]' -ex continue -ex 'print dead == 0' -ex 'print live->elements[1]' program",
    );
    let values: Vec<_> = session.output.lines().filter(|line| line.starts_with('$')).collect();
    assert_eq!(values, ["$1 = 5", "$2 = 1", "$3 = 6"], "{}{}", session.output, session.errors);
}
