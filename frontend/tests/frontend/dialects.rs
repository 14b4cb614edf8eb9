//! The core dialect and EPITA's, and the extensions' promise to leave core programs alone.

use tigerc_frontend::{Dialect, check};
use tigerc_ir::text;

use crate::support::*;

#[test]
fn the_words_of_the_extensions_stay_names() {
    let source = "let type class = int  type poly = class  type Object = {extends: poly, method: int}  type t = class
                      var class := 1  var new := 2  var self := 3  var poly := 4  var import := Object{extends = 5, method = 6}
                      function primitive(a: int, b: int): int = a * 10 + b
                      function method(new: int): int = new
                  in print_int(primitive(class < new, self > (poly)));
                     print_int(primitive(poly < class, class > (new - import.extends)));
                     new := method(new) - import.method; print_int(new)
                  end";
    prints(source, "101-4");
    let lowered =
        |options| text::module_listing(&module_of("test.tig", source, &dialect(options))).to_string();
    assert_eq!(lowered(Dialect::Core), lowered(Dialect::Extended));
}

#[test]
fn the_core_dialect_refuses_extensions_and_says_where_they_work() {
    let programs = [
        ("let class A {} in end", 3),
        ("let var f := flush in end", 5),
        ("let type f = int -> int in end", 3),
        ("let function f<a>() = () in end", 3),
        ("let primitive f() in end", 3),
        ("let type r = {f: int} in (r{f = 1}).f end", 3),
        ("let var o: Object := nil in end", 4),
    ];
    for (source, status) in programs {
        refused_with(&dialect(Dialect::Core), source, status, "accepted in the default dialect");
    }
}

#[test]
fn the_default_points_to_epita_only_if_that_helps() {
    refused("function _main() = ()", 3, "--std=epita");
    refused("let function f(): int = 1 var f := 2 in f() end", 5, "--std=epita");
    assert!(!diagnostics("1 + nil").to_string().contains("--std"));
}

#[test]
fn epita_programs_run() {
    let epita = dialect(Dialect::Epita);
    prints_with(
        &epita,
        "(print_int(2147483647 + 1); print_int(65536 * 65536); print_int((-2147483647 - 1) / -1))",
        "-21474836480-2147483648",
    );
    prints_with(&epita, r#"(print("\101"); print_int(2 & 3); print_int(0 | 7))"#, "A11");
    prints_with(&epita, "let var f := 2 function f(f: int): int = f + 1 in print_int(f(f)) end", "3");
    prints_with(&epita, "primitive print_int(i: int) var n := 4 function _main() = print_int(n)", "4");
    prints_with(
        &epita,
        "let var n := 1  class A { var n := 2  method m() = (print_int(n); self.later())  method later() = print_int(self.n) }
             var a := new A in a.m(); a.later() end",
        "122",
    );
}

#[test]
fn epita_is_stricter() {
    let refused = |source, status, phrase| refused_with(&dialect(Dialect::Epita), source, status, phrase);
    refused("2147483648", 2, "too large");
    refused(r#""\089""#, 2, "octal");
    refused(r#""\^a""#, 2, "no such escape");
    refused("let var _x := 1 in end", 2, "start with a letter");
    refused("let var new := 1 in end", 3, "is a keyword");
    refused("printi(1)", 4, "undeclared");
    refused("let class A { var n := 1 method m(): int = n } in end", 4, "`self.n`");
    refused("let class A { method m() = let function f(): A = self in end } in end", 4, "outside its method");
    refused(
        "let class A { method m() = self.p() var n := 1 method p() = () } in end",
        5,
        "before its declaration",
    );
    refused(
        "let class A { method m(b: B): int = b.n } class B { var n := 1 } in end",
        5,
        "before its declaration",
    );
    refused("if 1 then nil else nil", 5, "has no type");
    refused("function _main(): int = 1", 5, "no result");
}

#[test]
fn declarations_without_main_check_but_do_not_compile() {
    let epita = dialect(Dialect::Epita);
    assert!(check("test.tih", b"var x := 1", &epita).is_ok());
    refused_with(&epita, "var x := 1", 4, "`_main`");
}

#[test]
fn epita_sees_an_inherited_method_before_its_override() {
    prints_with(
        &dialect(Dialect::Epita),
        "let class A { method m(): int = 1 }
             class B extends A { method k(): int = self.m()  var v := 0  method m(): int = 2 }
             var b := new B
         in print_int(b.k()) end",
        "2",
    );
}

#[test]
fn epita_refuses_two_nils_at_the_end_of_a_chain() {
    refused_with(
        &dialect(Dialect::Epita),
        "let type r = {}
             var x := if 1 then r{} else if 1 then nil else nil
         in end",
        5,
        "has no type",
    );
}
