//! Source as people save it, and of extreme shapes, through the whole compiler.

use crate::support::Sandbox;

/// It prints `ok`, and then fails on its third line.
const FAILING: &str = "/* caf\u{e9} */\n(print(\"ok\");\n\tprint_int(1 / (ord(getchar()) + 1)))\n";

fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{windows}").encode_utf16().flat_map(bytes).collect();
    let (before, after) = text.split_once('\u{e9}').unwrap();
    vec![
        text.into(),
        text.trim_end().into(),
        format!("\u{feff}{text}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        [before.as_bytes(), b"\xe9", after.as_bytes()].concat(),
        [before.as_bytes(), b"\xd6\xd0\xce\xc4", after.as_bytes()].concat(),
        windows.into(),
    ]
}

#[test]
fn tiger_means_the_same_however_it_is_saved() {
    for form in saved_forms(FAILING) {
        let sandbox = Sandbox::with(&form);
        assert_eq!(sandbox.tigerc("run prog.tig").ends(120).says("prog.tig:3:").out, "ok");
        sandbox.tigerc("explore prog.tig -o -").ok().shows("(print(\\\"ok\\\");\\n\\tprint_int");
    }
}

#[test]
fn ir_means_the_same_however_it_is_saved() {
    let sandbox = Sandbox::with(FAILING);
    let text = format!("; caf\u{e9}\n{}", sandbox.tigerc("--emit=tac prog.tig").ok().out);
    for form in saved_forms(&text) {
        sandbox.write("prog.tir", &form);
        assert_eq!(sandbox.tigerc("run prog.tir").ends(120).says("prog.tig:3:").out, "ok");
        sandbox.tigerc_fed("check -", &form).ok();
    }
}

#[test]
fn an_empty_or_binary_file_gets_a_short_error() {
    Sandbox::with("").tigerc("prog.tig").ends(3).says("prog.tig:1:1");
    let sandbox = Sandbox::with("1");
    sandbox.tigerc("prog.tig").ok();
    sandbox.tigerc("prog").ends(1).says("`prog` is compiled code, not source");
    let complaint = sandbox.tigerc_fed("check -", &sandbox.read("prog")[1..]).ends(2).err;
    assert!(complaint.len() < 50_000 && !complaint.contains('\0'));
}

/// Runs `body`, in which `x` is -1 but opaque, at each level on a small stack.
fn gives(body: &str, expected: i64) {
    let sandbox = Sandbox::with(format!("let var x := ord(getchar()) in print_int({body}) end"));
    for level in ["-O0", "-O2"] {
        sandbox
            .shell(&format!("ulimit -s 1024; $TIGERC -j1 {level} prog.tig && ./prog"))
            .prints(&expected.to_string());
    }
}

const DEPTH: usize = 300;
const LENGTH: usize = 1500;

fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn deep_nesting_compiles() {
    gives(&nest("(", "x", ")", 10_000), -1);
    gives(&nest("(x + ", "0", ")", DEPTH), -(DEPTH as i64));
    gives(&nest("(if x then ", "7", " else 0)", DEPTH), 7);
    gives(&nest("let var x := x + 1 in ", "x", " end", DEPTH), DEPTH as i64 - 1);
    gives(&format!("({}; x)", nest("for i := x to -1 do ", "x := 5", "", DEPTH / 3)), 5);
    gives(&nest("let function f(): int = 1 + ", "x", " in f() end", DEPTH / 3), DEPTH as i64 / 3 - 1);
}

#[test]
fn long_chains_compile() {
    let chain = |link: fn(usize) -> String| (0..LENGTH).map(link).collect::<String>();
    gives(&format!("{}0", "x + ".repeat(LENGTH)), -(LENGTH as i64));
    gives(&format!("{}7", chain(|index| format!("if x = {index} then {index} else "))), 7);
    gives(&format!("({}x)", "x := x + 1; ".repeat(LENGTH)), LENGTH as i64 - 1);
    gives(&format!("let {} in x end", "var x := x + 2 ".repeat(LENGTH)), 2 * LENGTH as i64 - 1);
}

#[test]
fn nesting_past_the_limit_is_refused() {
    let sandbox = Sandbox::with(nest("(", "1", ")", tigerc_frontend::MAX_NESTING + 10));
    let limit = tigerc_frontend::MAX_NESTING.to_string();
    assert!(sandbox.tigerc("prog.tig").ends(3).says("limit").err.replace(',', "").contains(&limit));
}
