//! Verdicts as JSON.

use serde_json::{Map, Value, json};

use crate::cli::report::JSON_VERSION;
use crate::validate::{Counterexample, Observation, Step, Verdict};

pub(super) fn comparison(verdict: &Verdict) -> String {
    format!("{}\n", with_verdict(json!({ "version": JSON_VERSION }), verdict))
}

pub(super) fn steps(steps: &[Step], worst: Option<&Step>) -> String {
    let entry = |step: &Step| {
        with_verdict(
            json!({ "step": step.number, "pass": step.pass, "function": step.function }),
            &step.verdict,
        )
    };
    let verdict = worst.map_or("proved", |step| step.verdict.name());
    let culprit = worst.filter(|step| matches!(step.verdict, Verdict::Differs(_))).map(entry);
    let steps: Vec<Value> = steps.iter().map(entry).collect();
    format!(
        "{}\n",
        json!({ "version": JSON_VERSION, "verdict": verdict, "culprit": culprit, "steps": steps })
    )
}

fn with_verdict(mut object: Value, verdict: &Verdict) -> Value {
    object["verdict"] = json!(verdict.name());
    match verdict {
        Verdict::Proved(proof) => {
            (object["bound"], object["assumptions"]) = (json!(proof.bound), json!(proof.assumptions))
        }
        Verdict::Differs(example) => object["counterexample"] = counterexample(example),
        Verdict::Unknown(reason) => {
            (object["reason"], object["message"]) = (json!(reason.name()), json!(reason.to_string()))
        }
        _ => {}
    }
    object
}

fn counterexample(Counterexample { function, memory, input, before, after, .. }: &Counterexample) -> Value {
    let observation = |run: &Observation| {
        json!({
            "ending": run.ending,
            "output": String::from_utf8_lossy(&run.output),
            "errors": String::from_utf8_lossy(&run.errors),
            "bytes_read": run.bytes_read,
            "memory": paths(&run.memory),
        })
    };
    json!({
        "function": function, "memory": paths(memory), "input": input,
        "before": observation(before), "after": observation(after),
    })
}

fn paths(memory: &[(String, String)]) -> Map<String, Value> {
    memory.iter().map(|(path, value)| (path.clone(), json!(value))).collect()
}
