//! The shapes that are one large function, or one deep nest.

use super::Source;

const VARIABLES: usize = 12;

/// In these, `$0`, `$1` and `$2` are three different variables. Each adds to what it changes, so that no
/// earlier statement is dead.
const STATEMENTS: [&str; 6] = [
    "$0 := $0 * # + $1;",
    "$0 := $0 + $1 / # - $2;",
    "$0 := $0 - $1 * $2 + #;",
    "$0 := $0 + cells[@] * #;",
    "cells[@] := cells[@] + $1;",
    "$0 := $0 + ($1 + #) * ($2 - #);",
];

const BRANCHES: [&str; 5] = [
    "if $1 > $2 then $0 := $0 * # + $1 else $0 := $0 - $2 / #;",
    "if $1 < # & $2 > # | $1 = $2 then cells[@] := cells[@] + $0;",
    "for i := 0 to wrap($1, 8) do $0 := $0 * # + cells[i];",
    "for i := 1 to 4 do if $1 > cells[i] then cells[i] := cells[i] + $2;",
    "let var n := wrap($1, #) in while n > 0 do ($0 := $0 + n * $2; n := n / 3) end;",
];

const TERMS: [&str; 4] =
    ["+ ($0 + #) * ($1 - #)", "- ($0 * # + $1) / #", "+ cells[@] * ($0 - #) / #", "- ($0 + # < $1 * #) * $2"];

/// Adds one of the templates, with its variables and its cell chosen at random.
fn add_one_of(source: &mut Source, templates: &[&str]) {
    let mut line = source.pick(templates).replace('@', &source.random.usize(..16).to_string());
    let mut variable = source.random.usize(..VARIABLES);
    for placeholder in ["$0", "$1", "$2"] {
        line = line.replace(placeholder, &format!("v{variable}"));
        variable = (variable + source.random.usize(1..VARIABLES / 2)) % VARIABLES;
    }
    source.add(&format!("      {line}"));
}

/// Declares `work`, with the variables and cells that the templates use, around a body.
fn with_variables(source: &mut Source, body: impl FnOnce(&mut Source)) {
    source.add("  function work(input: int): int =\n    let var cells := ints[16] of input");
    for variable in 0..VARIABLES {
        source.add(&format!("        var v{variable} := (input + #) * (input - #) * 6364136223846793005"));
    }
    source.add("    in");
    body(source);
    source.add("      for i := 0 to 15 do v0 := v0 * 31 + cells[i];");
    let sum: Vec<String> = (0..VARIABLES).map(|variable| format!("v{variable} * #")).collect();
    source.add(&format!("      {}\n    end", sum.join(" + ")));
}

pub(super) fn straight_line(source: &mut Source, lines: usize) {
    with_variables(source, |source| (0..lines).for_each(|_| add_one_of(source, &STATEMENTS)));
}

pub(super) fn branches(source: &mut Source, lines: usize) {
    with_variables(source, |source| (0..lines).for_each(|_| add_one_of(source, &BRANCHES)));
}

pub(super) fn expression(source: &mut Source, lines: usize) {
    with_variables(source, |source| {
        source.add("      for i := 0 to 15 do cells[i] := v1 * i + v2;\n      v0 := v0");
        (0..lines).for_each(|_| add_one_of(source, &TERMS));
        source.add("      ;");
    });
}

pub(super) fn else_if(source: &mut Source, lines: usize) {
    const ARMS: [&str; 3] = ["hash * # + #", "hash * # - key * #", "hash + hash / # + #"];
    /// Trying every key would take quadratic time where the chain is searched in order.
    const KEYS_TRIED: usize = 200;
    source.add("  function choose(key: int, hash: int): int =");
    for key in 0..lines {
        let arm = source.pick(&ARMS);
        source.add(&format!("    if key = {key} then {arm} else"));
    }
    source.add(&format!(
        "    hash
  function work(input: int): int =
    let var hash := input
    in for i := 1 to {KEYS_TRIED} do hash := choose(wrap(input + i * 7919, {lines}), hash);
       hash
    end"
    ));
}

pub(super) fn live_variables(source: &mut Source, lines: usize) {
    let count = lines.div_ceil(2);
    source.add("  function work(input: int): int =\n    let var v0 := input");
    for variable in 1..=count {
        source.add(&format!("        var v{variable} := v{0} * # + v{0} / # + #", variable - 1));
    }
    source.add("        var hash := 0\n    in");
    // The last one made is the first one used, so no order of evaluation shortens their lives.
    for variable in (0..=count).rev() {
        source.add(&format!("      hash := hash * # + hash / # + v{variable};"));
    }
    source.add("      hash\n    end");
}

pub(super) fn nested_loops(source: &mut Source, depth: usize) {
    // With one number as input `last` is 0, so each loop runs once; the compiler cannot know that.
    source.add("  function work(input: int): int =\n    let var last := readInt()\n        var hash := input\n        var i0 := input\n    in");
    for level in 1..=depth {
        source.add(&format!(
            "      for i{level} := 0 to last do (hash := hash * # + i{level} - i{};",
            level - 1
        ));
    }
    source.add("      hash := hash + 1");
    for level in (1..=depth).rev() {
        source.add(&format!("      ; hash := hash + hash / # + i{level})"));
    }
    source.add("      ; hash\n    end");
}

pub(super) fn nested_functions(source: &mut Source, depth: usize) {
    source.add("  function work(input: int): int = let var v0 := input");
    for level in 1..=depth {
        let outer = level - 1;
        source.add(&format!(
            "    function f{level}(p{level}: int): int = let var v{level} := p{level} * # + v{outer}"
        ));
    }
    let far_variables: Vec<String> =
        (0..=depth).rev().step_by(10).map(|level| format!("v{level} * #")).collect();
    source.add(&format!("    in {} end", far_variables.join(" + ")));
    for level in (0..depth).rev() {
        let outer = level.saturating_sub(1);
        source.add(&format!(
            "    in v{outer} := v{outer} + v{level} / #; f{}(v{level} + #) * # + v{level} end",
            level + 1
        ));
    }
}
