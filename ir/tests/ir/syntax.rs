//! Printing and parsing.

use proptest::prelude::*;
use tigerc_ir::text::{bare_module_listing, is_ir, module_listing, parse};

pub(crate) const EVERYTHING: &str = include_str!("everything.tir");

#[test]
fn a_file_prints_as_it_was_parsed() {
    assert_eq!(module_listing(&parse("", EVERYTHING).unwrap()).to_string(), EVERYTHING);
}

#[test]
fn hand_written_text_needs_no_numbers_and_is_its_own_source() {
    let text = "\u{feff}; a loop\r\ntir 1\r\nfunction main() {\nstart:\n jump again // on\nagain:\n\
        \t%i = phi [again: %next, start: 0]\n %next = add %i, 1\n branch lt %next, 9 then again else b0\nb0:\n return\n\
        dead:\n jump dead\n}";
    assert!(is_ir(text.as_bytes()) && !is_ir(b"tir") && !is_ir(b"tir(1)"));
    let module = parse("loop.tir", text).unwrap();
    let expected = "tir 1\n\nfunction main() {\nb0:\n  jump b1\nb1:\n  %i.0 = phi [b0: 0, b1: %next.1]\n  \
        %next.1 = add %i.0, 1\n  branch lt %next.1, 9 then b1 else b2\nb2:\n  return\n}\n";
    assert_eq!(bare_module_listing(&module).to_string(), expected);
    let located = module_listing(&module).to_string();
    assert!(located.contains("files \"loop.tir\"") && located.contains("@8:2"), "{located}");
}

#[test]
fn huge_ids_are_handed_out_afresh() {
    let module = parse(
        "",
        "tir 1\nfunction main() {\nb0:\n%4000000000 = copy 1\njump b4000000000\nb4000000000:\nreturn\n}",
    );
    let module = module.unwrap();
    assert!(
        module.functions[module.main()].values.len() < 9 && module.functions[module.main()].blocks.len() < 9
    );
}

#[test]
fn syntax_errors_are_located() {
    let whole = |text: &str| parse("", text).unwrap_err().to_string();
    assert_eq!(whole(""), "1:1: an IR file starts with `tir 2`");
    assert_eq!(whole("tir 3"), "1:5: this is format version 3; only versions 1 to 2 are known");
    assert_eq!(whole("tir 1"), "1:1: a module needs a function");
    assert_eq!(whole("tir 1\nglobal g: int\nglobal g: ref"), "3:8: `g` is declared twice");
    assert_eq!(whole("tir 1\nfunction main() {\nb0:"), "2:1: this function has no closing `}`");
    assert!(
        whole("tir 1\nrecord a {x: int}\nrecord b {y: int, a::x}").starts_with("3:19: this field must stay")
    );
    for (body, expected) in [
        ("%a = frob 1", "4:6: expected an operation, found `frob`"),
        ("%a = add %b, 1\nreturn", "4:10: nothing defines this value"),
        ("%a = copy 1\n%a = copy 2", "5:1: this name is defined twice in its function"),
        ("%a = copy 9223372036854775808", "4:11: this number is out of range"),
        ("builtin print(\"x)", "4:15: this string does not end on its line"),
        ("jump nowhere", "4:6: no block has this name"),
        ("return 1 2", "4:10: expected the end of the line, found `2`"),
        ("call f()", "4:6: no function is called `f`"),
        ("jump b1\nb1:\n%a = phi []\nreturn", "6:1: this phi has no input for the edge on line 4"),
        ("jump b1\nb1:\n%a = phi [b0: 1, b1: 2]\nreturn", "6:18: this block has no edge to the phi's"),
    ] {
        assert_eq!(whole(&format!("tir 1\nfunction main() {{\nb0:\n{body}\n}}")), expected);
    }
}

proptest! {
    #![proptest_config(crate::graphs::seeded(1500))]

    /// Whatever survives the damage must print and parse again.
    #[test]
    fn damaged_text_never_panics(edits in prop::collection::vec((0..EVERYTHING.len(), 0..EVERYTHING.len(), 0..12usize, 0..12usize), 1..3)) {
        let mut text = EVERYTHING.as_bytes().to_vec();
        for (at, from, removed, inserted) in edits {
            let at = at.min(text.len());
            text.splice(at..(at + removed).min(text.len()), EVERYTHING.bytes().skip(from).take(inserted));
        }
        if let Ok(module) = parse("", &text) {
            let printed = module_listing(&module).to_string();
            prop_assert_eq!(module_listing(&parse("", &printed).unwrap()).to_string(), printed);
        }
    }
}
