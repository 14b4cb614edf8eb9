//! Writing and reading profiles.

use tigerc_ir::{Block, Instrumentation, Module};
use tigerc_opt::{apply_profile, instrument};

const PROGRAM: &str = "tir 1
function main() {
b0:
  %c = builtin read_byte()
  branch lt %c, 0 then b1 else b2
b1:
  jump b2
b2:
  return
}
";

fn module(source: &str) -> Module {
    tigerc_ir::text::parse("p.tir", source.as_bytes()).unwrap()
}

/// The file that the instrumented program writes if its two edges have these counts.
fn profile(counts: [u64; 2]) -> Vec<u8> {
    let mut counted = module(PROGRAM);
    instrument(&mut counted, b"p.profile");
    tigerc_ir::verify::module(&counted).unwrap();
    let Instrumentation { mut header, counters, .. } = counted.declarations.instrumentation.unwrap();
    assert_eq!(counters, 2);
    header.extend(counts.into_iter().flat_map(u64::to_le_bytes));
    header
}

fn read(source: &str, profile: &[u8]) -> (Vec<u32>, Option<String>) {
    let mut module = module(source);
    let warning = apply_profile(&mut module, profile);
    let edges = &module.functions[module.main()][Block::ENTRY].terminator.edges;
    (edges.iter().map(|edge| edge.weight).collect(), warning)
}

#[test]
fn counts_become_weights() {
    assert_eq!(read(PROGRAM, &profile([7, 0])), (vec![7, 0], None));
    assert_eq!(read(PROGRAM, &profile([1, u64::MAX])), (vec![1, (1 << 28) - 1], None));
}

#[test]
fn a_changed_function_gets_a_warning_and_no_weights() {
    let (weights, warning) =
        read(&PROGRAM.replace("  jump b2", "  builtin flush()\n  jump b2"), &profile([7, 3]));
    let expected = "the profile is stale: it was made from other source, or with another choice of \
                        --unchecked or --std; it is ignored for `main`";
    assert_eq!((weights, warning.as_deref()), (vec![0, 0], Some(expected)));
}

#[test]
fn a_cut_or_damaged_header_gets_a_warning_and_no_weights() {
    let whole = profile([7, 3]);
    let cut = (0..whole.len()).map(|length| whole[..length].to_vec());
    let damaged = (0..whole.len() - 16).map(|place| {
        let mut bytes = whole.clone();
        bytes[place] ^= 0xff;
        bytes
    });
    for bytes in cut.chain(damaged) {
        let (weights, warning) = read(PROGRAM, &bytes);
        assert!(weights == [0, 0] && warning.is_some(), "{bytes:?}");
    }
}

#[test]
fn a_profile_fits_whether_or_not_a_last_call_is_a_tail_call() {
    let ending_in =
        |end: &str| PROGRAM.replace("  return\n}", &format!("{end}\n}}\nfunction f() {{\nb0:\nreturn\n}}"));
    let mut earlier = module(&ending_in("tail_call f()"));
    instrument(&mut earlier, b"p");
    let mut profile = earlier.declarations.instrumentation.unwrap().header;
    profile.extend([7_u64, 3].into_iter().flat_map(u64::to_le_bytes));
    assert_eq!(read(&ending_in("call f()\nreturn"), &profile), (vec![7, 3], None));
}
