//! The shrinker takes any text, since a user's script may be after a fault in the parser.

use tigerc_reduce::{Syntax, lay_out, shrink, try_shrink};

const TIGER: &str = "let /* é ( */ var a := t[3] of \"x\\\"\" function f(x: int) = if x then a[x].y := -1 else () in f(1); end";
const IR: &str =
    "tir 2\nfunction é() {\nb0:\n  %1 = phi [b0: 1, b1: %2] ; é\n  branch lt %1, 3 then b0 else b1\n}\n";

#[test]
fn every_piece_of_a_program_shrinks_to_no_more_than_it_was() {
    for (text, syntax) in [(TIGER, Syntax::Tiger), (IR, Syntax::Ir)] {
        let ends: Vec<_> = text.char_indices().map(|(at, _)| at).collect();
        for piece in ends.iter().flat_map(|&at| [&text[..at], &text[at..]]) {
            assert_eq!(shrink(piece, syntax, |_| false), piece);
            assert!(shrink(piece, syntax, |smaller| smaller.len() < piece.len()).len() <= piece.len());
        }
    }
}

#[test]
fn comments_nest_and_strings_hide_them() {
    assert_eq!(lay_out("a/* \" /* ) */ */+ \"/*\" /* open"), "a + \"/*\"\n");
}

#[test]
fn an_error_ends_the_search() {
    let mut tries = 0;
    assert_eq!(
        try_shrink(TIGER, Syntax::Tiger, |_| {
            tries += 1;
            Err("broken")
        }),
        Err("broken")
    );
    assert_eq!(tries, 1);
}
