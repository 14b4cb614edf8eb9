//! Checks the names in the settings, so that a misspelt one is refused instead of matching nothing.

use tigerc_ir::pipeline::{Selection, StageInfo, current_name};

use crate::{Compiler, Error};

/// Refuses `name` unless it is one of `known`, and suggests the nearest.
pub(crate) fn check<'a>(
    kind: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
    advice: &str,
) -> Result<(), Error> {
    let known: Vec<&str> = known.into_iter().collect();
    if known.contains(&name) {
        return Ok(());
    }
    let guess = nearest(name, &known).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
    Err(Error::Usage(format!("no {kind} is named `{name}`{guess}\nhelp: {advice}")))
}

/// The candidate within a few edits of `name`, or failing that one that holds it or that it holds.
fn nearest<'a>(name: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let name = name.to_lowercase().replace('_', "-");
    let distance = |candidate: &str| strsim::osa_distance(&name, &candidate.to_lowercase());
    let is_close =
        |candidate: &&str| distance(candidate) <= name.len().div_ceil(3).min(name.len().saturating_sub(1));
    let overlaps = |candidate: &&str| {
        name.len().min(candidate.len()) > 2 && (candidate.contains(&name) || name.contains(candidate))
    };
    let best = |is_fit: &dyn Fn(&&str) -> bool| {
        candidates.iter().copied().filter(is_fit).min_by_key(|fit| distance(fit))
    };
    best(&is_close).or_else(|| best(&overlaps))
}

/// The stage of this name.
pub(crate) fn find_pass(stages: &[StageInfo], name: &str) -> Result<StageInfo, Error> {
    if name == "all" {
        return Err(Error::Usage(
            "no pass is named `all`\nhelp: -O2 runs the usual passes, and -O0 runs none".into(),
        ));
    }
    let name = current_name(name);
    check("pass", name, stages.iter().map(|stage| stage.name), "--list-passes shows them all")?;
    Ok(*stages.iter().find(|stage| stage.name == name).expect("the name was just checked"))
}

/// Checks every name of a pass or a threshold in the compiler's settings.
pub(crate) fn check_settings(compiler: &Compiler) -> Result<(), Error> {
    let (settings, stages) = (&compiler.settings, compiler.stages());
    let find = |name: &str| find_pass(&stages, name);
    for selection in [&settings.dump_before, &settings.dump_after, &settings.remarks] {
        if let Selection::Named(names) = selection {
            names.iter().try_for_each(|name| find(name).map(drop))?;
        }
    }
    for name in &settings.disabled {
        if !find(name)?.is_optional {
            return Err(Error::Usage(format!("`{name}` cannot be disabled: compilation needs it")));
        }
    }
    let order = settings.passes.as_deref().unwrap_or_default();
    for name in order {
        if name.starts_with('+') != order[0].starts_with('+') {
            return Err(Error::Usage(
                "--passes either gives an order (a,b) or adds passes (+a,+b), not both".into(),
            ));
        }
        find(name.strip_prefix('+').unwrap_or(name))?;
    }
    settings.params.iter().try_for_each(|(name, _)| {
        let params = compiler.params();
        check("parameter", name, params.iter().map(|param| param.name), "--list-params shows them all")
    })
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn suggests_only_what_is_near() {
        let passes = ["gvn", "licm", "inline", "simplify-cfg"];
        assert_eq!(nearest("gnv", &passes), Some("gvn"));
        assert_eq!(nearest("LICM", &passes), Some("licm"));
        assert_eq!(nearest("cfg", &passes), Some("simplify-cfg"));
        assert_eq!(nearest("inlining", &passes), Some("inline"));
        assert_eq!(nearest("banana", &passes), None);
        assert_eq!(nearest("", &passes), None);
    }
}
