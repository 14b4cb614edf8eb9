//! The flags that choose what the compiler does.

use crate::support::{SAMPLE_OUTPUT, Sandbox};

fn first_words(text: &str) -> Vec<&str> {
    text.lines().map(|line| line.split(' ').next().unwrap()).collect()
}

#[test]
fn every_listed_pass_can_run_alone_and_be_disabled() {
    let sandbox = Sandbox::sample();
    let listed = sandbox.tigerc("--list-passes").ok().out;
    let document: serde_json::Value =
        serde_json::from_str(&sandbox.tigerc("--list-passes --format=json").ok().out).unwrap();
    let passes = document["passes"].as_array().unwrap();
    assert_eq!(
        first_words(&listed),
        passes.iter().map(|pass| pass["name"].as_str().unwrap()).collect::<Vec<_>>()
    );
    for (pass, name) in passes.iter().zip(first_words(&listed)) {
        sandbox.tigerc(&format!("run --verify-each --passes={name} prog.tig")).prints(SAMPLE_OUTPUT);
        let without = sandbox.tigerc(&format!("run --disable-pass={name} prog.tig"));
        match pass["optional"] == true {
            true => without.prints(SAMPLE_OUTPUT),
            false => drop(without.ends(64).says("cannot be disabled")),
        }
    }
}

#[test]
fn passes_run_in_the_order_given() {
    let sandbox = Sandbox::sample();
    let outcome = sandbox
        .tigerc("opt --passes=dce,gvn,dce --dump-after=dce,gvn --dump-func=fib --format=json prog.tig");
    let report = outcome.ok().report();
    let order: Vec<_> = report["dumps"].as_array().unwrap().iter().map(|dump| &dump["pass"]).collect();
    assert_eq!(order, ["dce", "gvn", "dce"]);
    sandbox.tigerc("opt --passes= prog.tig").ok().shows("call twice");
    let listed = sandbox.tigerc("--list-passes").ok().out;
    let backwards: Vec<_> = first_words(&listed).into_iter().rev().collect();
    sandbox
        .tigerc(&format!("run --verify-each --passes={} prog.tig", backwards.join(",")))
        .prints(SAMPLE_OUTPUT);
}

#[test]
fn a_disabled_pass_does_not_run() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("opt --disable-pass=inline prog.tig").ok().shows("call twice");
    let times =
        sandbox.tigerc("--disable-pass=gvn,schedule --disable-pass=licm --time-passes prog.tig").ok().err;
    assert!(["gvn", "schedule", "licm"].iter().all(|pass| !first_words(&times).contains(pass)), "{times}");
}

#[test]
fn params_set_thresholds() {
    let sandbox = Sandbox::sample();
    let listed = sandbox.tigerc("--list-params").ok().out;
    let all_at = |value: u32| {
        first_words(&listed).iter().map(|name| format!(" --param {name}={value}")).collect::<String>()
    };
    assert_ne!(
        sandbox.tigerc(&format!("opt {} prog.tig", all_at(0))).ok().out,
        sandbox.tigerc("opt prog.tig").ok().out
    );
    for value in [0, 1] {
        sandbox.tigerc(&format!("run {} prog.tig", all_at(value))).prints(SAMPLE_OUTPUT);
    }
    let name = first_words(&listed)[0];
    for wrong in [name.to_owned(), format!("{name}=many"), format!("{name}=-1"), format!("{name}x=1")] {
        sandbox.tigerc(&format!("--param {wrong} prog.tig")).ends(64).says(name);
    }
}

#[test]
fn a_misspelt_pass_gets_a_suggestion() {
    let sandbox = Sandbox::sample();
    for flag in ["--passes", "--disable-pass", "--dump-before", "--dump-after", "--remarks"] {
        sandbox.tigerc(&format!("{flag}=dce,gnv prog.tig")).ends(64).says("did you mean `gvn`?");
    }
    sandbox.tigerc("--dump-afer=gvn prog.tig").ends(64).says("--dump-after");
    assert_eq!(sandbox.list("."), ["prog.tig"]);
}

#[test]
fn the_bisect_limit_counts_the_same_steps_on_any_number_of_threads() {
    let sandbox = Sandbox::sample();
    for limit in [0, 7, 40] {
        let [alone, shared] =
            [1, 4].map(|jobs| sandbox.tigerc(&format!("run -j{jobs} --opt-bisect-limit={limit} prog.tig")));
        assert_eq!(alone, shared);
        assert_eq!(alone.err.matches(": ran ").count(), limit);
        alone.says(&format!("step {}: skipped", limit + 1)).prints(SAMPLE_OUTPUT);
    }
}

#[test]
fn nothing_depends_on_the_number_of_threads() {
    let function = |index: usize| {
        let callee = (index * 7 + 3) % 12;
        format!(
            "function f{index}(n: int): int = let var s := {index} in for i := 1 to n do s := s * 3 + f{callee}(n / 2 - i); s end\n"
        )
    };
    let sandbox = Sandbox::with(format!(
        "let {} in print_int(f0(ord(getchar()))) end",
        (0..12).map(function).collect::<String>()
    ));
    for words in ["-g --dump-after=all --remarks --stats prog.tig", "explore prog.tig"] {
        let [first, second, third] = [1, 2, 7].map(|jobs| {
            let said = sandbox.tigerc(&format!("{words} -j{jobs} -o product")).ok().err;
            (said, sandbox.read("product"))
        });
        assert!(first == second && second == third, "{words}");
    }
}

#[test]
fn max_registers_starves_the_allocator() {
    let sandbox = Sandbox::sample();
    let stack_accesses = |flags: &str| {
        sandbox.tigerc(&format!("--emit=asm {flags} prog.tig")).ok().out.matches("[rsp").count()
    };
    assert!(stack_accesses("--max-registers=4") > stack_accesses(""));
    for count in [0, 1, 4, 100] {
        sandbox.tigerc(&format!("run --verify-each --max-registers={count} prog.tig")).prints(SAMPLE_OUTPUT);
    }
}

#[test]
fn bisect_clears_a_sound_compilation() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("bisect prog.tig").ok().shows("no difference");
    sandbox.tigerc("bisect --format=json prog.tig").ok().shows("\"culprit\":null");
    Sandbox::with("while 1 do ()").tigerc("bisect --timeout=1 prog.tig").ends(1).says("did not end");
}

#[test]
fn a_profile_steers_the_optimizer_and_a_stale_one_is_harmless() {
    let sandbox = Sandbox::sample();
    sandbox.tigerc("run --profile-generate prog.tig").prints(SAMPLE_OUTPUT);
    sandbox.tigerc("run -O0 -fprofile-generate=named prog.tig").prints(SAMPLE_OUTPUT);
    assert_eq!(sandbox.read("prog.profile"), sandbox.read("named"));
    assert_eq!(sandbox.tigerc("--emit=tac --profile-use=named prog.tig").ok().shows(" weight ").err, "");
    sandbox.tigerc("run --profile-use=named prog.tig").prints(SAMPLE_OUTPUT);

    let other = "for i := 1 to 3 do print_int(i)";
    sandbox.tigerc_fed("run --profile-use=named -", other).says("warning: named: ").prints("123");
    sandbox.tigerc_fed("run --profile-use=prog.tig -", other).says("warning: ").prints("123");
    sandbox.tigerc("--profile-use=absent prog.tig").ends(1).says("cannot read `absent`");
    sandbox.tigerc("--profile-generate=prog.tig prog.tig").ends(64);
    sandbox.tigerc("--profile-use=named prog.tig -o named").ends(64);
}

#[test]
fn march_chooses_the_width_of_vectors() {
    let sandbox = Sandbox::with(
        "let type ints = array of int  var n := 100 + ord(getchar())  var a := ints [n] of n  var sum := 0
         in for i := 0 to n - 1 do a[i] := a[i] + i; for i := 0 to n - 1 do sum := sum + a[i]; print_int(sum) end",
    );
    let listing = |cpu: &str| sandbox.tigerc(&format!("--emit=asm -march={cpu} prog.tig")).ok().out;
    let levels = ["x86-64", "x86-64-v2", "x86-64-v3", "x86-64-v4"].map(listing);
    assert!(!levels[0].contains("ymm") && levels[2].contains("ymm") && !levels[2].contains("zmm"));
    assert_eq!(listing("native"), levels[tigerc::native_cpu() as usize - 1]);
    sandbox.tigerc("run -march=native prog.tig").prints("14652");
}

#[test]
fn a_plus_adds_a_pass_to_the_level() {
    let sandbox = Sandbox::sample();
    let ran = |flags: &str| sandbox.tigerc(&format!("check --time-passes {flags} prog.tig")).ok().err;
    assert!(!ran("").contains("prefetch "));
    assert!(["prefetch ", "inline"].iter().all(|pass| ran("--passes=+prefetch").contains(pass)));
    assert!(ran("--passes=+schedule").contains("inline"));
    sandbox.tigerc("--passes=+prefetch,gvn prog.tig").ends(64).says("not both");
}
