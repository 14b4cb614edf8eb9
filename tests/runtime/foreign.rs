//! The runtime beside a C library: linked by `cc`, sharing the output, and lending its heap.

use crate::support::Program;

const PRIMITIVES: &str =
    "primitive say(text: string) primitive quit(status: int) primitive scribble(length: int): int
    primitive repeat(text: string, times: int): string primitive decimal(value: int): string";

fn link_with_cc(body: &str, cc_flags: &str) -> Program {
    let source = format!("let {PRIMITIVES} in {body} end");
    let files = [
        ("program.tig", &*source),
        ("helper.c", include_str!("programs/helper.c")),
        ("tiger.h", tigerc::c_header()),
    ];
    let script = format!(
        "\"$TIGERC\" -c program.tig -o program.o && \"$TIGERC\" runtime -o rt.o &&
         cc -Wall -Werror -Wl,--fatal-warnings {cc_flags} program.o rt.o helper.c -o program"
    );
    Program::build(&files, &script)
}

#[test]
fn both_languages_print_in_order_whether_or_not_the_executable_is_position_independent() {
    let body = "print(\"1\"); say(\"2\"); say(\"3\"); print_err(\"4\"); say(\"5\"); print(\"6\"); say(\"7\")";
    for flags in ["-fpie -pie", "-no-pie"] {
        let program = link_with_cc(body, flags);
        program.run("./program 2>&1").prints("1234567");
    }
}

#[test]
fn no_output_is_lost_at_any_exit() {
    let body = "say(\"c\"); print(\"t\"); say(\"c\"); if getchar() = \"q\" then (print(\"!\"); quit(9)); say(\"?\"); print(chr(ord(getchar())))";
    let program = link_with_cc(body, "");
    program.run("./program").fails("ctc?", "chr: character -1");
    let quit = program.run("echo q | TIGER_GC_STATS=1 ./program");
    assert_eq!((quit.status, &*quit.output, quit.statistic("major collections")), (Some(9), "ctc!", 0));
    link_with_cc("say(\"c\")", "").run("./program > /dev/full").fails("", "no space left on device");
}

#[test]
fn strings_made_in_c_are_ordinary_strings_and_are_collected() {
    let body = "print_int(repeat(\"x\", 0) = \"\"); print_int(decimal(7) = \"7\");
        for round := 1 to 200 do
          let var piece := decimal(100000 + round)
              var long := repeat(repeat(piece, 400), 30)
          in if size(long) <> 72000 | substring(long, 71994, 6) <> piece then print(\"wrong\") end";
    let program = link_with_cc(body, "");
    for setting in ["TIGER_HEAP_LIMIT=16M", "TIGER_GC_STRESS=1"] {
        program.run(&format!("{setting} ./program")).prints("11");
    }
}

#[test]
fn literals_above_the_heap_leave_no_marks_while_objects_are_born_old() {
    let body = "let type node = {text: string, next: node}
                    var list: node := nil
                    var total := 0
                in for round := 1 to 30 do
                     (for i := 1 to 300000 do
                        (list := node{text = \"\", next = list};
                         if list.next <> nil then list.next.text := if i / 2 * 2 = i then \"even\" else \"odd\");
                      while list <> nil do (total := total + size(list.text); list := list.next));
                   print_int(total)
                end";
    link_with_cc(body, "-fpie -static-pie").run("./program").prints("31499910");
}

#[test]
fn strings_that_c_keeps_to_itself_are_collected_and_leave_no_dirty_pages() {
    let body = "let type list = {next: list} type ints = array of int
                    var items: list := nil
                    var sum := 0
                in for i := 1 to 20000 do items := list{next = items};
                   for i := 1 to 90000 do sum := sum + scribble(1000);
                   while items <> nil do (items := items.next; sum := sum + 1);
                   let var zeros := ints[7000000] of 0
                   in zeros[-ord(getchar())] := 0;
                      for i := 0 to 6999999 do sum := sum + zeros[i]
                   end;
                   print_int(sum)
                end";
    link_with_cc(body, "").run("TIGER_HEAP_LIMIT=64M ./program").prints("110000");
}
