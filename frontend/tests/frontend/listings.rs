//! Tokens and syntax trees as text.

use tigerc_frontend::{Options, syntax_tree_line, syntax_tree_listing, token_listing};

fn line(source: &str) -> String {
    syntax_tree_line("test.tig", source.as_bytes(), &Options::default()).unwrap()
}

#[test]
fn tokens_have_places() {
    let listing = token_listing("test.tig", b"if iffy /* c */\n <= 12 \"s\"", &Options::default()).unwrap();
    assert_eq!(listing, "1:1\tif\n1:4\tID iffy\n2:2\t<=\n2:5\tINT 12\n2:8\tSTRING \"s\"\n");
}

#[test]
fn precedence_and_reach() {
    assert_eq!(line("a | b & c < -d + e * f - g"), "(| a (& b (< c (- (+ (neg d) (* e f)) g))))");
    assert_eq!(line("1 + if a then b else c + 2"), "(+ 1 (if a b (+ c 2)))");
    assert_eq!(line("if a then if b then c else if d then e"), "(if a (if b c (if d e)))");
    assert_eq!(
        line("a[1].f := t[2] of b := \"\\n\""),
        r#"(:= (field (index a 1) f) (array t 2 (:= b "\x0a")))"#
    );
}

#[test]
fn angle_brackets_compare_unless_the_name_is_generic() {
    assert_eq!(line("f(a < b, c > (d))"), "(call f (< a b) (> c (seq d)))");
    let generic = line("let function a<x, y>() = () in f(a<b, c>(d)) end");
    assert!(generic.ends_with("(call f (call (instantiate a b c) d)))"), "{generic}");
}

#[test]
fn the_listing_indents() {
    let listing =
        syntax_tree_listing("test.tig", b"let var x := 1 in f(x, 2) end", &Options::default()).unwrap();
    assert_eq!(listing, "(let\n  (decs\n    (var x 1))\n  (call f x 2))\n");
}
