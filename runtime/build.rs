//! Compiles this crate a second time, with `src/native`, into the one object that programs link with.
//!
//! The flags are fixed, whatever the profile and `RUSTFLAGS`: the object runs on any x86-64 machine.

use std::env;
use std::path::PathBuf;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=src");
    let output = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let status = Command::new(env::var_os("RUSTC").expect("cargo sets RUSTC"))
        .args(["src/lib.rs", "--crate-name=tiger", "--edition=2024", "--cfg=tiger_object"])
        .args(["--target=x86_64-unknown-linux-gnu", "--cap-lints=allow"])
        // Link-time optimization of a static library is what folds `core` into the object.
        .args(["--crate-type=staticlib", "--emit=obj,link", "-Clto=fat", "-Ccodegen-units=1"])
        .args(["-Copt-level=3", "-Cpanic=abort", "-Crelocation-model=pie"])
        .args(["-Cforce-unwind-tables=yes", "-Csymbol-mangling-version=v0", "-Cstrip=debuginfo"])
        .arg("--out-dir")
        .arg(&output)
        .status()
        .expect("rustc starts");
    assert!(status.success(), "the runtime did not compile for x86_64-unknown-linux-gnu");
}
