//! Running out of heap or stack is a message and status 120, and the limits can be set.

use crate::support::Program;

const RECURSE: &str = "let function depth(n: int): int = if n = 0 then 0 else depth(n - 1) / 2 + n
    in print(\"start \"); print_int(depth(10000000)) end";
const HOARD: &str = "let type list = {text: string, tail: list} var items := list{text = \"\", tail = nil}
    in print(\"start\");
       while size(items.text) < 9 do items := list{text = concat(\"ab\", getchar()), tail = items};
       while items <> nil do (print(items.text); items := items.tail) end";

#[test]
fn ten_million_frames_fit_and_overflow_is_a_message() {
    let program = Program::with_flags(RECURSE, "-O0");
    program.run("./program").prints("start 19999998");
    program
        .run("TIGER_STACK_LIMIT=1M ./program")
        .fails("start ", "runtime error: stack overflow: the limit is 1M");
}

#[test]
fn an_exhausted_heap_is_a_message() {
    let program = Program::new(HOARD);
    for limit in ["1", "100K", "16M", "16mb", "16MiB"] {
        program
            .run(&format!("TIGER_HEAP_LIMIT={limit} ./program"))
            .fails("start", "runtime error: out of memory");
    }
    program.run("ulimit -v 100000; ./program").fails("start", "out of memory");
}

#[test]
fn a_huge_array_or_string_is_out_of_memory() {
    for length in ["1000000000000", "2305843009213693952", "9223372036854775807"] {
        let source = format!(
            "let type ints = array of int var all := ints[{length}] of 7 in print_int(all[ord(getchar()) + 1]) end"
        );
        Program::with_flags(&source, "-O0").run("./program").fails("", "out of memory");
    }
    let doubling =
        Program::new("let var text := \"ab\" in while size(text) > 0 do text := concat(text, text) end");
    doubling.run("TIGER_HEAP_LIMIT=32M ./program").fails("", "the heap limit is 32M");
}

#[test]
fn large_and_small_objects_take_turns_with_the_whole_heap() {
    let source = "let type ints = array of int type list = {head: int, tail: list}
        function large(): int =
          let var block := ints[5000000] of 0 var total := 0
          in for i := 0 to 4999999 do (total := total + block[i] + 1; block[i] := 9); total end
        function small(): int =
          let var items: list := nil var total := 0
          in for i := 1 to 1700000 do items := list{head = 1, tail = items};
             while items <> nil do (total := total + items.head; items := items.tail); total end
        in for round := 1 to 3 do print_int(large() + small()) end";
    let program = Program::new(source);
    for setting in ["export TIGER_HEAP_LIMIT=50M", "ulimit -v 120000"] {
        program.run(&format!("{setting}; ./program")).prints(&"6700000".repeat(3));
    }
}

#[test]
fn programs_start_in_little_address_space() {
    let program = Program::new("print(concat(getchar(), \"ok\"))");
    for limit in ["-v 2000000", "-v 65536", "-d 65536", "-s 64"] {
        program.run(&format!("ulimit {limit}; ./program")).prints("ok");
    }
}

#[test]
fn a_bad_setting_is_named_and_an_empty_one_is_ignored() {
    let program = Program::new("print(\"ran\")");
    for setting in ["HEAP_LIMIT=lots", "HEAP_LIMIT=0", "STACK_LIMIT=-1", "STACK_LIMIT=1.5G", "GC_STRESS=1M"] {
        let (name, value) = setting.split_once('=').unwrap();
        let run =
            program.run(&format!("TIGER_{setting} ./program")).fails("", &format!("TIGER_{name} must be"));
        assert!(run.errors.contains(&format!("`{value}`")));
    }
    program.run("TIGER_STACK_LIMIT=9999999T ./program").fails("", "cannot reserve a stack");
    program.run("TIGER_HEAP_LIMIT=9999999T TIGER_STACK_LIMIT= ./program").prints("ran");
}

#[test]
fn each_failed_check_is_located_after_the_output() {
    let cases = [
        ("print_int(none.field)", "nil record dereferenced"),
        ("print_int(three[minus])", "index -1 out of bounds for length 3"),
        ("print_int(1 / (minus + 1))", "division by zero"),
        ("three := ints[minus] of 0", "negative array size -1"),
        ("print(chr(255 - minus))", "chr: character 256 out of range"),
        ("print(substring(\"abc\", minus, 1))", "substring: arguments out of bounds"),
    ];
    for (statement, message) in cases {
        let source = format!(
            "let type ints = array of int type box = {{field: int}} var none: box := nil
                 var three := ints[3] of 0 var minus := ord(getchar()) in print(\"before\");
             {statement} end"
        );
        let run =
            Program::new(&source).run("./program").fails("before", &format!(": runtime error: {message}\n"));
        assert!(run.errors.starts_with("program.tig:3:"), "{}", run.errors);
    }
}

#[test]
fn a_program_runs_only_on_a_processor_of_its_level() {
    use std::arch::is_x86_feature_detected as has;
    let levels = [
        (2, has!("sse4.2") && has!("popcnt")),
        (3, has!("avx2") && has!("bmi2") && has!("fma")),
        (4, has!("avx512bw") && has!("avx512dq") && has!("avx512vl")),
    ];
    for (level, is_supported) in levels {
        let run = Program::with_flags("print(\"ran\")", &format!("-march=x86-64-v{level}")).run("./program");
        if is_supported {
            run.prints("ran")
        } else {
            run.fails("", &format!("compiled for x86-64-v{level}"))
        };
    }
}

#[test]
fn output_survives_a_wild_address_in_any_register() {
    let source = "let type ints = array of int
           var i := ord(getchar())
           function f(a: ints, i: int, j: int) = (for k := 0 to -j do (print(\"x\\n\"); a[i] := k; print_int(a[k])))
         in print(\"before\\n\"); f(ints[3 - i] of 0, i * 100000000000000000, i) end";
    for registers in 6..=15 {
        let program = Program::with_flags(source, &format!("--unchecked --max-registers={registers}"));
        let run = program.run("exec ./program");
        assert_eq!((run.status, &*run.output), (None, "before\nx\n"), "{registers} registers");
    }
}

/// Vectors are exempt from the pressure cap, so enough of them live at once make a spill area of any size.
#[test]
fn a_spill_area_larger_than_the_guard_cannot_skip_it() {
    const VECTORS: usize = 90_000;
    let mut source =
        "tir 1\nfunction main() {\nb0:\n%end = builtin read_byte()\nbuiltin print_int(%end)\n%sum0: vec2 = splat 0\n".to_owned();
    source.extend((0..VECTORS).map(|index| format!("%v{index}: vec2 = splat %end\n")));
    source
        .extend((0..VECTORS).map(|index| format!("%sum{}: vec2 = sub %sum{index}, %v{index}\n", index + 1)));
    source += &format!("%total = reduce add %sum{VECTORS}\nbuiltin print_int(%total)\nreturn\n}}");
    let program = Program::build(&[("program.tir", &source)], "\"$TIGERC\" -O0 program.tir -o program");
    program.run("./program").prints(&format!("-1{}", 2 * VECTORS));
    // With no probe, the first print would run on whatever lies below the guard.
    for limit in ["4K", "600K", "1200K"] {
        program.run(&format!("TIGER_STACK_LIMIT={limit} ./program")).fails("", "stack overflow");
    }
}
