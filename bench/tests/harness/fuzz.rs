//! `fuzz`: its corpus, and its answers to bad arguments.

use crate::{assert_fails, bench};

#[test]
fn a_corpus_is_saved_and_started_from() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("start.tig"), "for i := 0 to ord(getchar()) + 5 do print_int(i * i)")
        .unwrap();
    let arguments = "fuzz --only space --count 4 --minutes 60 --from start.tig --corpus kept";
    let (succeeded, printed) = bench(folder.path(), arguments);
    assert!(
        succeeded && printed.contains("4 programs passed") && printed.contains(" 1 were started from"),
        "{printed}"
    );
    let kept = folder.path().join("kept").read_dir().unwrap().count();
    let (succeeded, printed) = bench(folder.path(), &format!("fuzz --from kept --count {kept}"));
    assert!(kept > 1 && succeeded && printed.contains(&format!(" {kept} were started from")), "{printed}");
}

#[test]
fn bad_arguments_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, message) in [
        ("--minutes 0", "above 0"),
        ("--minutes nan", "above 0"),
        ("--tigerc absent", "cannot test absent"),
        ("--tigerc /bin/true", "does not answer"),
        ("--from absent", "cannot read absent"),
        ("--from .", "no .tig or .tir file"),
    ] {
        assert_fails(folder.path(), &format!("fuzz {arguments}"), message);
    }
}
