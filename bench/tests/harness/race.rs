//! The harness itself, driving a stand-in for tigerc whose programs are shell scripts.

use crate::{assert_fails, bench};
use std::fs;
use std::process::Command;
use tempfile::TempDir;

/// Its programs print 42. Without `cosmetic` they are different files, and without `vital` they are wrong.
const STAND_IN: &str = r#"#!/bin/sh
for output; do :; done
case "$*" in
  --list-passes*)
    entry() { printf '{"name": "%s", "optional": %s, "default": true}' "$1" "$2"; }
    echo "{\"passes\": [$(entry idle true), $(entry cosmetic true), $(entry vital true), $(entry select false)]}"
    exit ;;
  *=cosmetic*) body='echo 42 # another file' ;;
  *=vital*) body='echo 41' ;;
  *) body='echo 42' ;;
esac
printf '#!/bin/sh\n%s\n' "$body" > "$output"
chmod +x "$output"
"#;

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("script", STAND_IN), ("answer.tig", ""), ("answer.in", ""), ("answer.out", "42\n")]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    // A copy by another process, since a file that a sibling test's child holds open cannot be run.
    assert!(
        Command::new("install").args(["script", "stand-in"]).current_dir(&folder).status().unwrap().success()
    );
    folder
}

const WORTH: &str = "worth --tigerc ./stand-in --programs . --out results --runs 1";

#[test]
fn worth_times_only_the_programs_that_a_pass_changes() {
    let folder = folder();
    let (succeeded, printed) = bench(folder.path(), &format!("{WORTH} --passes idle,cosmetic"));
    assert!(succeeded, "{printed}");
    let document: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.path().join("results/worth.json")).unwrap()).unwrap();
    let changed = |pass: &str| {
        let worth =
            document["results"].as_array().unwrap().iter().find(|worth| worth["pass"] == pass).unwrap();
        worth["changed"].as_array().unwrap().len()
    };
    assert_eq!((&document["format_version"], changed("idle"), changed("cosmetic")), (&1.into(), 0, 1));
}

#[test]
fn a_wrong_output_or_name_stops_the_run() {
    let folder = folder();
    assert_fails(folder.path(), WORTH, "answer: wrong output from tigerc -O2 --disable-pass=vital");
    assert_fails(folder.path(), &format!("{WORTH} --passes select"), "`select` is not an optional pass");
    assert_fails(
        folder.path(),
        "compare --programs . --only question",
        "no program is named `question`; there are answer",
    );
}
