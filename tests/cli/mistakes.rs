//! A command line that is nearly right either works, or says what to write instead.

use crate::support::{SAMPLE_OUTPUT, Sandbox};

#[test]
fn a_long_flag_may_have_one_dash() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("-opt-bisect-limit=3 prog.tig").ok().says("step 4: skipped");
    sandbox.tigerc("-list-passes").ok().shows("licm");
    sandbox.tigerc("-emit=ir prog.tig").ok().shows("function main");
    sandbox.tigerc("-march native -std epita -O 0 run prog.tig").prints(SAMPLE_OUTPUT);
    sandbox.tigerc("-O 0 -lm -Ipath -ofoo prog.tig").ok();
    assert_eq!(sandbox.list("."), ["foo", "prog", "prog.tig"]);
}

#[test]
fn an_unknown_flag_is_named_whole() {
    let sandbox = Sandbox::sample();
    for flag in ["-fprofile-use", "-shared", "-gsplit-dwarf", "-opt-bisect-limt=3", "-list-pases", "-é"] {
        sandbox.tigerc(&format!("{flag} prog.tig")).ends(64).says(&format!("`{flag}`"));
    }
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn syntax_only_overrides_the_output() {
    let sandbox = Sandbox::sample();
    for words in ["-c", "-S", "-c -o x.o", "-ox", "--output=x", "-fsyntax-only", "check"] {
        sandbox.tigerc(&format!("{words} -fsyntax-only prog.tig")).ok();
        sandbox.tigerc_fed(&format!("-fsyntax-only {words} -"), "nope").ends(4);
    }
    sandbox.tigerc("run -fsyntax-only prog.tig").ends(64).says("`-fsyntax-only`");
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn a_stray_word_gets_the_advice_that_fits() {
    let sandbox = Sandbox::sample();
    sandbox.write("other.tig", "1");
    sandbox.write("old.prof", "");
    let lines = [
        ("--remarks licm prog.tig", "`--remarks=licm`"),
        ("check --remarks licm,gvn prog.tig", "`--remarks=licm,gvn`"),
        ("--profile-generate new.prof prog.tig", "`--profile-generate=new.prof`"),
        ("--profile-generate old.prof prog.tig", "`--profile-generate=old.prof`"),
        ("prog.tig run", "`tigerc run FILE`"),
        ("run prog.tig arg1", "takes no arguments"),
        ("prog.tig other.tig", "`import`"),
    ];
    for (words, advice) in lines {
        sandbox.tigerc(words).ends(64).says(advice);
    }
}

#[test]
fn all_hides_no_misspelling_and_is_no_pass() {
    let sandbox = Sandbox::sample();
    for flag in ["--dump-before", "--dump-after", "--remarks"] {
        sandbox.tigerc(&format!("{flag}=all,gnv prog.tig")).ends(64).says("did you mean `gvn`");
    }
    for flag in ["--disable-pass", "--passes"] {
        assert!(
            !sandbox.tigerc(&format!("{flag}=all prog.tig")).ends(64).says("-O0").err.contains("allocate")
        );
    }
}

#[test]
fn a_profile_of_another_build_says_why_it_is_stale() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("run --profile-generate prog.tig").ok();
    sandbox.tigerc("check --unchecked --profile-use=prog.profile prog.tig").ok().says("--unchecked");
}
