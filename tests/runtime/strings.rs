//! The interpreter and native code agree on when two strings are one object.

use crate::support::Program;

/// `%zero` is 0, but the compiler cannot know it.
const IDENTITIES: &str = r#"tir 1
function main() {
b0:
  %end = builtin read_byte()
  %zero = add %end, 1
  %one = add %end, 2
  %five = add %end, 6
  %empty = builtin substring("hello", 2, %zero)
  call show(%empty, "")
  %letter = builtin substring("hello", %one, %one)
  call show(%letter, "e")
  %after = builtin concat("hello", %empty)
  call show(%after, "hello")
  %before = builtin concat(%empty, "hello")
  call show(%before, "hello")
  %folded = builtin concat("hello", "")
  call show(%folded, "hello")
  %whole = builtin substring("hello", %zero, %five)
  call show(%whole, "hello")
  %made = builtin concat("hell", %letter)
  %all = builtin substring(%made, 0, 5)
  call show(%all, %made)
  call show(%made, "hello")
  return
}
function show(%left: ref, %right: ref) {
b0:
  %same = compare eq %left, %right
  builtin print_int(%same)
  return
}
"#;

#[test]
fn an_empty_concatenation_or_a_whole_substring_is_its_operand() {
    for level in ["-O0", "-O1", "-O2"] {
        let script = format!("\"$TIGERC\" {level} program.tir -o program");
        let program = Program::build(&[("program.tir", IDENTITIES)], &script);
        program.run("./program").prints("11111110");
        program.run(&format!("\"$TIGERC\" run --interpret {level} program.tir")).prints("11111110");
    }
}
