//! The shapes in which each of many functions makes an indirect call that could reach any of them.
//! The size is the number of those functions.

use super::Source;

/// How many calls deep each chain goes.
const DEPTH: usize = 3;

pub(super) fn classes(source: &mut Source, count: usize) {
    source.add("  class Base { method step(hash: int, depth: int, next: Base): int = hash }");
    source.add("  type objects = array of Base");
    for class in 0..count {
        source.add(&format!(
            "  class C{class} extends Base {{ method step(hash: int, depth: int, next: Base): int = \
             if depth = 0 then hash + # else next.step(hash * #, depth - 1, self) + # }}"
        ));
    }
    let fill = |index| format!("all[{index}] := new C{index};");
    call_each(
        source,
        count,
        "objects[@] of new Base",
        fill,
        "all[i].step(hash, @, all[wrap(hash, last + 1)])",
    );
}

pub(super) fn closures(source: &mut Source, count: usize) {
    source.add("  type step = (int, int) -> int\n  type steps = array of step");
    source.add("  function stay(hash: int, depth: int): int = hash");
    let fill = |index| {
        format!(
            "let function f(hash: int, depth: int): int = if depth = 0 then hash + # \
             else all[wrap(hash, last + 1)](hash * #, depth - 1) + # in all[{index}] := f end;"
        )
    };
    call_each(source, count, "steps[@] of stay", fill, "all[i](hash, @)");
}

/// Declares `work`, which makes the array `all`, fills it, and calls each element. `@` stands for the length in
/// `array`, and for the depth in `call`.
fn call_each(source: &mut Source, count: usize, array: &str, fill: impl Fn(usize) -> String, call: &str) {
    source.add(&format!(
        "  function work(input: int): int =
    let var all := {}
        var last := {}
        var hash := input
    in",
        array.replace('@', &count.to_string()),
        count - 1
    ));
    (0..count).for_each(|index| source.add(&format!("      {}", fill(index))));
    let call = call.replace('@', &DEPTH.to_string());
    source.add(&format!("      for i := 0 to last do hash := {call};\n      hash\n    end"));
}
