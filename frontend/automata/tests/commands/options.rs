//! Options and files that cannot give a result say so.

use crate::support::{run, run_on};

#[test]
fn an_endless_file_is_refused() {
    for result in [run(&["grammar", "/dev/zero"]), run_on("scan", "A a", &["/dev/zero"])] {
        assert!(result.unwrap_err().to_string().contains("limit of 256 MB"));
    }
}

#[test]
fn no_part_is_shown_as_nothing() {
    for options in [&["--show=tree"][..], &["--show=trace"], &["--method=ll1", "--show=items"]] {
        assert_eq!(run_on("grammar", "S -> a", options).unwrap_err().status(), 64);
    }
    assert!(run_on("grammar", "S -> a", &["--show=conflicts"]).unwrap().contains("no conflicts"));
}

#[test]
fn the_colour_flag_is_accepted() {
    assert_eq!(run(&["regex", "a", "--color=never"]).unwrap(), run(&["regex", "a"]).unwrap());
    run_on("scan", "A a", &["--text=a", "--color=never"]).unwrap();
    run_on("grammar", "S -> a", &["--color=never"]).unwrap();
}
