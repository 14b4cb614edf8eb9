//! The loop analyses as text.

use tigerc_ir::pipeline::{Session, Settings};

const PROGRAM: &str = "tir 1
array row of int
function main() {
b0:
  %n = builtin read_byte()
  %a = new_array row, 300, 0
  %b = call other(%a)
  branch le 2, %n then b1 else b3
b1:
  %i = phi [b0: 2, b2: %next]
  %back = add %i, -2
  %x = load_element row, %a, %back
  %odd = mul %i, 3
  %y = load_element row, %b, %x
  store_element row, %a, %i, %odd
  branch lt %i, %n then b2 else b3
b2:
  %next = add %i, 1
  jump b1
b3:
  return
}
function other(%a: ref): ref {
b0:
  return %a
}
";

/// Asserts that a listing has these lines, with the numbers after values' names left out.
fn assert_lines(analysis: &str, wanted: &[&str]) {
    let module = tigerc_ir::text::parse("loop.tir", PROGRAM.as_bytes()).unwrap();
    let listing =
        tigerc_opt::print_analysis(analysis, &module, &mut Session::new(Settings::default()).trace());
    let text = listing.unwrap().to_string();
    let plain: String =
        text.split('.').map(|piece| piece.trim_start_matches(|c: char| c.is_ascii_digit())).collect();
    for line in wanted {
        assert!(plain.lines().any(|found| found.trim() == *line), "wanted `{line}` in\n{plain}");
    }
}

#[test]
fn induction_variables_show_start_step_and_count() {
    let lines = ["%i: basic, from 2 by 1", "%odd: derived, from 6 by 3", "back edges: %n - 2, if 2 le %n"];
    assert_lines("induction-variables", &lines);
}

#[test]
fn ranges_follow_the_loop_test() {
    assert_lines("ranges", &["%i: [2, 255]", "%odd: [6, 765]", "%a: not nil, length [300, 300]"]);
}

#[test]
fn dependences_show_direction_and_doubt() {
    let lines = [
        "flow: store %a[%i] -> load %a[%back], distance 2",
        "anti: load %b[%x] -> store %a[%i], distance unknown, if the arrays are the same",
    ];
    assert_lines("dependences", &lines);
}
