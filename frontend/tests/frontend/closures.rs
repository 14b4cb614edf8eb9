//! Functions as values.

use crate::support::*;

#[test]
fn closures_outlive_their_scope() {
    prints(
        "let type op = int -> int
             function add(n: int): op = let function plus(m: int): int = n + m in plus end
             function compose(f: op, g: op): op = let function both(x: int): int = f(g(x)) in both end
             function curried(a: int): int -> int -> int =
               let function second(b: int): op = let function third(c: int): int = a * 100 + b * 10 + c in third end
               in second end
         in print_int(compose(add(1), add(20))(300)); print_int(curried(1)(2)(3)) end",
        "321123",
    );
}

#[test]
fn closures_share_what_they_capture() {
    prints(
        "let type account = {deposit: int -> (), balance: () -> int}
             function open(total: int): account =
               let function deposit(n: int) = total := total + n
                   function balance(): int = total
                   var made := account{deposit = deposit, balance = balance}
               in total := total * 2; made end
             var a := open(1)  var b := open(10)
         in a.deposit(3); b.deposit(4); print_int(a.balance()); print_int(b.balance()) end",
        "524",
    );
}

#[test]
fn each_iteration_has_its_own_variables() {
    let loops = "let type thunks = array of () -> int  var all := thunks[3] of let function zero(): int = 0 in zero end
                 in for i := 0 to 2 do
                      let var n := i * 10  function next(): int = (n := n + 1; n + i)  function peek(): int = n
                      in all[i] := next; n := peek() + 100 end;
                    for i := 0 to 2 do (all[i](); print_int(all[i]()); print(\" \"))
                 end";
    prints(loops, "102 113 124 ");
    prints(&format!("let function run() = {loops} in run() end"), "102 113 124 ");
}

#[test]
fn a_closure_keeps_the_functions_that_it_calls() {
    prints(
        "let function make(base: int): () -> int =
               let var calls := 0
                   function helper(): int = (calls := calls + 1; base + calls)
                   var unrelated := 0
                   function middle(): () -> int =
                     let function inner(): int = let function deepest(): int = helper() in deepest() end in inner end
               in helper(); middle() end
             var a := make(10)  var b := make(20)
         in print_int(a()); print_int(b()); print_int(a()) end",
        "122213",
    );
}

#[test]
fn library_functions_are_values() {
    prints(
        r#"let var say := print  var join: (string, string) -> string := concat in say(join("a", "b")) end"#,
        "ab",
    );
    faults("let var f :=\n chr in f(-1) end", "", "2:2", "chr: character -1 out of range");
}

#[test]
fn the_callee_is_evaluated_before_the_arguments() {
    prints(
        "let function one(n: int): int = 1  function two(n: int): int = 2  var f := one
         in print_int(f((f := two; 0))); print_int((if 0 then one else f)(0)) end",
        "12",
    );
}

#[test]
fn tail_calls_through_closures_use_no_stack() {
    prints(
        "let type step = {run: (step, step, int, int, int, int, int, int) -> int}
             function make(bonus: int): step =
               let function run(me: step, other: step, n: int, a: int, b: int, c: int, d: int, sum: int): int =
                     if n = 0 then sum else other.run(other, me, n - 1, b, c, d, a, sum + bonus)
               in step{run = run} end
             function plain(me: step, other: step, n: int, a: int, b: int, c: int, d: int, sum: int): int =
               other.run(other, me, n, a, b, c, d, sum)
             var first := make(2)
         in print_int(first.run(first, step{run = plain}, 100000, 1, 2, 3, 4, 0)) end",
        "200000",
    );
}

#[test]
fn only_variables_that_are_assigned_and_shared_get_cells() {
    let text = listing(
        "let function make(fixed: int, private: int, shared: int): () -> int =
               let function get(): int = (private := private + shared; fixed) in shared := 1; get end
         in make(1, 2, 3)() end",
    );
    assert_eq!(
        ["fixed", "private", "shared"].map(|name| text.contains(&format!("{name}.cell"))),
        [false, false, true]
    );
    assert!(text.contains("call get("), "{text}");
}

#[test]
fn an_environment_owns_a_variable_only_if_nothing_else_can_see_it() {
    let run = |body: &str| {
        format!(
            "let function none(): int = 0  var a := none  var b := none
                 function run(n: int) = ({body}) in run(0); print_int(a()); print_int(b()) end"
        )
    };
    let counter = "let function next(): int = (n := n + 1; n) in next end";
    prints(&run(&format!("n := 5; a := {counter}; b := a")), "67");
    prints(&run(&format!("a := {counter}; b := {counter}")), "12");
    prints(&run(&format!("for i := 1 to 2 do (b := a; a := {counter})")), "12");
    prints(&run(&format!("n := (a := {counter}; 5)")), "60");
    prints(&run(&format!("let function set() = n := 5 in a := {counter}; set() end")), "60");
    prints(
        &run(&format!(
            "let function fresh(): () -> int = {counter} var f := fresh in a := f(); b := f() end"
        )),
        "12",
    );
}

#[test]
fn errors() {
    refused("let var f: int -> int := size in end", 5, "expected `int -> int`, found `string -> int`");
    refused("let var f: () -> () := nil in end", 5, "`nil` fits only");
    refused("let var f := flush in f = f end", 5, "functions cannot be compared");
    refused("let var f := chr in f(1, 2) end", 5, "takes 1 argument");
    refused("let type t = int -> t in end", 5, "cycle");
    refused("let type t = (int, int) in end", 3, "`->`");
}
