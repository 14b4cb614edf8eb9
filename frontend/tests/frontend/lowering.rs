//! The shape of the IR, which later stages rely on.

use tigerc_frontend::Options;
use tigerc_ir::{Exit, Fault, Function, Module, Op};

use crate::support::*;

fn function<'a>(module: &'a Module, name: &str) -> &'a Function {
    module.functions.as_slice().iter().find(|function| function.name == name).expect(name)
}

fn operations(function: &Function) -> impl Iterator<Item = Op> {
    function.blocks.as_slice().iter().flat_map(|block| &block.insts).map(|&value| function[value].op)
}

fn has_tail_call(function: &Function) -> bool {
    function.blocks.as_slice().iter().any(|block| matches!(block.terminator.exit, Exit::TailCall(_)))
}

#[test]
fn links_and_frames_exist_only_where_needed() {
    let module = module(
        "let var global := 1
             function owner(kept: int, local: int): int =
               let function reads(): int = kept
                   function relays(): int = reads()
                   function apart(): int = global
               in relays() + apart() + local end
         in owner(1, 2) end",
    );
    let counts = ["owner", "reads", "relays", "apart"].map(|name| function(&module, name).params.len());
    assert_eq!(counts, [2, 1, 1, 0]);
    let [frame] = module.declarations.records.as_slice() else { panic!("one record type") };
    assert!(frame.is_frame && frame.fields.len() == 1 && module.declarations.globals.len() == 1);
}

#[test]
fn only_cycles_of_tail_calls_become_jumps() {
    let module = module(
        "let function ping(n: int): int = n = 0 | pong(n - 1)
             function pong(n: int): int = let var m := n in flush(); if m then ping(m) else 0 end
             function enter(n: int): int = ping(n)
             function deep(n: int): int = 1 + deep(n)
         in end",
    );
    let jumps = ["ping", "pong", "enter", "deep"].map(|name| has_tail_call(function(&module, name)));
    assert_eq!(jumps, [true, true, false, false]);
}

#[test]
fn conditions_and_short_strings_need_no_values_or_calls() {
    let module = module(
        r#"let function f(s: string) = if not(s = "a") & (size(s) < 2 | substring(s, 0, 1) = s) then f(s) in end"#,
    );
    assert!(!operations(function(&module, "f")).any(|op| matches!(op, Op::Compare(_) | Op::Builtin(_))));
}

#[test]
fn unchecked_drops_three_kinds_of_check() {
    let source = "let type r = {f: int} type t = array of int function f(p: r, n: int): string =
                    let var a := t[n] of 0 in chr(a[p.f] / n) end in end";
    let faults = |unchecked| {
        let mut options = Options::default();
        options.unchecked = unchecked;
        let module = module_of("test.tig", source, &options);
        operations(function(&module, "f"))
            .filter_map(|op| if let Op::Check(_, fault) = op { Some(fault) } else { None })
            .collect::<Vec<_>>()
    };
    assert_eq!(faults(false), [Fault::ArraySize, Fault::Nil, Fault::Bounds, Fault::Division, Fault::Chr]);
    assert_eq!(faults(true), [Fault::ArraySize, Fault::Chr]);
}

#[test]
fn names_change_only_on_a_clash() {
    let module =
        module("let function f() = let function f() = () in f() end function main() = f() in main() end");
    let names: Vec<_> = module.functions.as_slice().iter().map(|function| function.name.as_str()).collect();
    assert_eq!(names, ["main.program", "f", "main", "f.2"]);
}

#[test]
fn every_instruction_has_a_place() {
    let module = module(
        "let function f(n: int): int = let function g(): int = n in while n do n := n - 1; g() end in f(2) end",
    );
    for function in module.functions.as_slice() {
        for block in function.blocks.as_slice() {
            assert!(block.terminator.location.is_known());
            assert!(block.insts.iter().all(|&value| function[value].location.is_known()));
        }
    }
}

#[test]
fn primitives_are_foreign_calls() {
    let module =
        module("let primitive labs(n: int): int primitive print(s: string) in print(chr(labs(-65))) end");
    let [labs] = module.declarations.foreigns.as_slice() else { panic!("`print` is the library's") };
    assert_eq!(labs.name, "labs");
    refused("let type r = {} primitive f(x: r) in end", 5, "only `int` and `string`");
    refused("let primitive f() var x := 0 primitive f(x: int) in end", 5, "two signatures");
    refused("let primitive f() function f() = () in end", 4, "declared twice");
}
