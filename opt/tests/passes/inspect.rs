//! The listings of analyses and the DOT graphs, on a program small enough to check by hand.

use tigerc_ir::pipeline::{Session, Settings};

const PROGRAM: &str = r#"tir 1
function main() {
  var $0: int
b0:
  %1 = call helper()
  set $0, %1
  jump b1
b1:
  %2 = get $0
  %3 = mul %2, 2
  %4 = mul %2, 2
  branch lt %3, %4 then b2 else b3
b2:
  set $0, %3
  jump b1
b3:
  builtin print("<\"\\&>")
  return
}

function helper(): int {
b0:
  return 1
}
"#;

fn session() -> Session {
    let mut settings = Settings::default();
    settings.dump_functions = vec!["main".to_owned()];
    Session::new(settings)
}

fn assert_shows(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "wanted {parts:?} in\n{text}");
}

fn listing(name: &str) -> String {
    tigerc_opt::print_analysis(name, &crate::parse("p.tir", PROGRAM), &mut session().trace())
        .unwrap()
        .to_string()
}

fn graph(name: &str) -> String {
    tigerc_opt::draw_graph(name, &crate::parse("p.tir", PROGRAM), &mut session().trace()).unwrap()
}

#[test]
fn control_flow_listings() {
    assert_shows(&listing("dominators"), &["b0: idom none, children {b1}", "b1: idom b0, children {b2, b3}"]);
    assert_shows(&listing("frontiers"), &["b0: {}", "b1: {b1}", "b2: {b1}", "b3: {}"]);
    assert_shows(&listing("loops"), &["loop at b1: depth 1, latches {b2}, blocks {b1, b2}"]);
}

#[test]
fn dataflow_listings() {
    assert_shows(
        &listing("liveness"),
        &["b0: in {}, out {$0}", "b1: in {$0}, out {%3}", "b3: in {}, out {}"],
    );
    assert_shows(
        &listing("reaching-definitions"),
        &["d0: $0 on entry", "d2: set $0, %3", "b1: in {d1, d2}", "b2: in {d1, d2}, out {d2}"],
    );
    assert_shows(
        &listing("available-expressions"),
        &["e1: %3 = mul %2, 2; %2 is $0", "b1: in {e0}, out {e0, e1}", "b2: in {e0, e1}, out {e0}"],
    );
}

#[test]
fn every_analysis_shows_only_the_selected_function() {
    for analysis in tigerc_opt::analyses() {
        let text = listing(analysis.name);
        assert!(text.contains("of function main") && !text.contains("of function helper"), "{text}");
    }
}

#[test]
fn graphs_are_escaped_dot() {
    assert_shows(
        &graph("cfg"),
        &["function0_b1 -> function0_b2 [label=\"true\"]", r#"print(\"<\\\"\\\\&amp;>\")"#],
    );
    assert_shows(&graph("domtree"), &["function0_b1 -> function0_b3;"]);
    assert_shows(&graph("callgraph"), &["function0 -> function1;", "function1 [label=\"helper\\l\"]"]);
    assert_shows(&graph("dag"), &["%3 = mul %2, 2\\lalso %4", "function0_b1_v3 -> function0_b1_v2;"]);
}
