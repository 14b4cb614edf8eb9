//! Each folder of `opt/src` uses only those below it, and each pass is in a file of its name.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up. The folders of one level do not use each other.
const LEVELS: [&[&str]; 6] = [&["manager"], &["facts"], &["edit"], &["profile"], PASSES, &["inspect"]];
const PASSES: &[&str] = &["scalar", "calls", "program", "loops", "data"];

fn source(folder: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder)
}

fn code_under(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| code_under(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    vec![(path.to_owned(), text.lines().filter(|line| !line.trim_start().starts_with("//")).collect())]
}

#[test]
fn no_folder_uses_one_above_it() {
    for (level, folders) in LEVELS.iter().enumerate() {
        for folder in *folders {
            let banned: Vec<_> = LEVELS[level..]
                .concat()
                .into_iter()
                .chain(["table"])
                .filter(|other| other != folder)
                .collect();
            for (path, code) in code_under(&source(folder)) {
                let used = banned.iter().find(|other| code.contains(&format!("crate::{other}")));
                assert_eq!(used, None, "in {}", path.display());
            }
        }
    }
}

#[test]
fn each_pass_has_a_file_that_no_other_pass_uses() {
    for pass in tigerc_opt::passes() {
        let name = pass.name.replace('-', "_");
        let has_file = |folder: &&&str| {
            [format!("{name}.rs"), name.clone()].iter().any(|file| source(folder).join(file).exists())
        };
        let folder = PASSES.iter().find(has_file).unwrap_or_else(|| panic!("{name} has no file"));
        for (path, code) in code_under(&source(folder)) {
            let is_used =
                ["super", folder].iter().any(|parent| code.contains(&format!("{parent}::{name}::")));
            assert!(!is_used, "{} uses {name}", path.display());
        }
    }
}
