//! Mutates Tiger source with the templates of `source.txt`, where the front end's outline says that they fit.

use std::ops::Range;

use tigerc_frontend::outline::{Expression, Form, Outline, Position, Variable, outline};

use super::{ATTEMPTS, Mutation, Place};
use crate::random::Random;
use crate::{Language, Program, tiger};

const OPAQUE_ZERO: &str = "var opaque_zero := ord(getchar()) + 1";
/// Stands for the site while a template is taken apart.
const SITE: &str = "\u{1}";
/// Stands for a variable that a template wants and the site lacks.
const MISSING: &str = "\u{2}";
const NO_VALUE: &str = "()";

pub(super) fn mutant(
    parent: &Program,
    focus: Option<Place>,
    mutations: &[Mutation],
    random: &mut Random,
) -> Option<Program> {
    let options = parent.options();
    let read = |text: String, focus| {
        Some(Draft { outline: outline("test.tig", text.as_bytes(), &options).ok()?, text, focus })
    };
    let focus = focus.map(|place| offset_of(&parent.text, place));
    let mut draft = match parent.text.contains(OPAQUE_ZERO) {
        true => read(parent.text.clone(), focus)?,
        false => {
            let opening = format!("let {OPAQUE_ZERO} in ");
            read(format!("{opening}{}\nend", parent.text), focus.map(|offset| offset + opening.len()))?
        }
    };
    let mut is_changed = false;
    for &mutation in mutations {
        let attempt = |_| draft.mutate(mutation, random).and_then(|(text, site)| read(text, Some(site)));
        if let Some(next) = (0..ATTEMPTS).find_map(attempt) {
            (draft, is_changed) = (next, true);
        }
    }
    let language = if parent.language == Language::Epita { Language::Epita } else { Language::Extended };
    is_changed.then(|| Program::new(language, tigerc_reduce::lay_out(&draft.text)))
}

fn offset_of(text: &str, (line, column): Place) -> usize {
    let before: usize = text.split_inclusive('\n').take(line.saturating_sub(1) as usize).map(str::len).sum();
    before + column.saturating_sub(1) as usize
}

/// A valid program, part of the way through its mutations.
struct Draft {
    text: String,
    outline: Outline,
    /// The byte that mutations gather round.
    focus: Option<usize>,
}

/// The rule that makes this mutation of this expression, if it can be made.
fn rule(mutation: Mutation, site: &Expression) -> Option<&'static str> {
    let by_type = |statement, int, reference| match site.ty.as_str() {
        NO_VALUE => statement,
        "int" => int,
        _ => reference,
    };
    let rule = match mutation {
        Mutation::Observe => by_type("observe_statement", "observe_int", "observe_reference"),
        Mutation::Mix => by_type("", "mix_int", ""),
        Mutation::Late => by_type("late_statement", "late_int", "late_reference"),
        Mutation::Alias => by_type("alias_statement", "", "alias_reference"),
        Mutation::Between => by_type("between_statement", "between_value", "between_value"),
        Mutation::Wrap => by_type("wrap_statement", "wrap_value", "wrap_value"),
        Mutation::Unbuilt => by_type("unbuilt_statement", "unbuilt_value", "unbuilt_value"),
        Mutation::Foreign if site.ty == "string" => "foreign_string",
        Mutation::Foreign => by_type("foreign_statement", "foreign_int", ""),
        Mutation::Edge => match (site.position, site.form) {
            (Position::Bound | Position::Compared, _) => by_type("", "edge_bound", ""),
            (_, Form::Literal) => by_type("", "edge_literal", ""),
            (_, Form::Loop) => "edge_loop",
            _ => "",
        },
    };
    (!rule.is_empty()).then_some(rule)
}

fn is_replaceable(expression: &Expression) -> bool {
    expression.range.is_some() && expression.position != Position::Target && expression.ty != "nil"
}

/// The text outside each pair of `mark`s, and the pieces inside them.
fn extract(text: &str, mark: char) -> (String, Vec<&str>) {
    (text.split(mark).step_by(2).collect(), text.split(mark).skip(1).step_by(2).collect())
}

impl Draft {
    fn range(&self, index: usize) -> Range<usize> {
        self.outline.expressions[index].range.clone().unwrap_or_default()
    }

    /// An expression, then those around it.
    fn lineage(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&inner| self.outline.expressions[inner].parent)
    }

    /// One of an expression's lineage: often a loop, since passes work on those, and more often a near one.
    fn ancestor(&self, index: usize, random: &mut Random) -> Option<usize> {
        let expressions = &self.outline.expressions;
        let mut choices: Vec<_> =
            self.lineage(index).filter(|&each| is_replaceable(&expressions[each])).collect();
        let is_loop = |each: &usize| expressions[*each].form == Form::Loop;
        if choices.iter().any(is_loop) && random.percent(65) {
            choices.retain(is_loop);
            return Some(random.pick(&choices));
        }
        let count = choices.len().max(1);
        choices.get(random.below(count).min(random.below(count))).copied()
    }

    /// The bytes in which to look for a site.
    fn region(&self, random: &mut Random) -> Range<usize> {
        let innermost = |offset| {
            let around =
                (0..self.outline.expressions.len()).filter(|&each| self.range(each).contains(&offset));
            around.min_by_key(|&each| self.range(each).len())
        };
        let near = self.focus.filter(|_| random.percent(85)).and_then(innermost);
        near.and_then(|index| self.ancestor(index, random))
            .map_or(0..self.text.len(), |index| self.range(index))
    }

    /// The new text, which may not be valid, and where its site starts.
    fn mutate(&self, mutation: Mutation, random: &mut Random) -> Option<(String, usize)> {
        let (region, expressions) = (self.region(random), &self.outline.expressions);
        // Names and literals far outnumber the rest.
        let skips_leaves = mutation != Mutation::Edge && mutation != Mutation::Alias && random.percent(50);
        let sites = expressions.iter().enumerate().filter(|&(index, site)| {
            let range = self.range(index);
            let is_leaf = matches!(site.form, Form::Name | Form::Literal);
            is_replaceable(site)
                && region.start <= range.start
                && range.end <= region.end
                && !(skips_leaves && is_leaf)
        });
        let (site, rule) =
            random.pick_from(sites.filter_map(|(index, site)| Some((index, rule(mutation, site)?))))?;
        let anchor = self.ancestor(site, random)?;
        let given = self.given(site, anchor, random);
        let expanded = tiger::expand(rule, given, random);
        if expanded.contains(MISSING) {
            return None;
        }
        let (rest, declarations) = extract(&expanded, '`');
        let (rest, last_declarations) = extract(&rest, '?');
        let (replacement, afterwards) = extract(&rest, '%');
        let (inner, outer) = (self.range(site), self.range(anchor));
        let (opening, closing) =
            match ([declarations, last_declarations].concat().join(" "), afterwards.join("; ")) {
                (before, after) if after.is_empty() && before.is_empty() => Default::default(),
                (before, after) if after.is_empty() => (format!("(let {before} in "), " end)".to_owned()),
                (before, after) if expressions[anchor].ty == NO_VALUE => {
                    (format!("(let {before} in "), format!("; {after} end)"))
                }
                (before, after) => {
                    (format!("(let {before} var anchored := "), format!(" in {after}; anchored end)"))
                }
            };
        let text = |range: Range<usize>| self.text.get(range);
        let start = [text(0..outer.start)?, &opening, text(outer.start..inner.start)?].concat();
        let replacement = replacement.replace(SITE, &format!("({})", text(inner.clone())?));
        let end = [text(inner.end..outer.end)?, &closing, text(outer.end..self.text.len())?].concat();
        Some((format!("{start}({replacement}){end}"), start.len()))
    }

    /// What the templates call `$E`, `$T` and so on.
    fn given(&self, site: usize, anchor: usize, random: &mut Random) -> Vec<(&'static str, String)> {
        let (ty, variables) = (&self.outline.expressions[site].ty, &self.outline.variables);
        let words = |index| -> Vec<&str> {
            self.text[self.range(index)]
                .split(|next: char| !next.is_ascii_alphanumeric() && next != '_')
                .collect()
        };
        let (own, nearby) = (words(site), words(self.ancestor(site, random).unwrap_or(anchor)));
        let mut choose = |fits: &dyn Fn(&Variable) -> bool| {
            let visible = || variables.iter().filter(|each| each.scope.contains(&site) && fits(each));
            let used = visible().filter(|each| nearby.contains(&each.name.as_str()));
            random.pick_from(used).filter(|_| random.percent(85)).or_else(|| random.pick_from(visible()))
        };
        let is_old = |each: &Variable| each.scope.contains(&anchor);
        let is_reference = |each: &Variable| is_old(each) && each.ty != "int" && each.ty != NO_VALUE;
        let reference = choose(&|each| is_reference(each) && own.contains(&each.name.as_str()))
            .or_else(|| choose(&is_reference));
        let own_name = self.text[self.range(site)].trim();
        let named = [
            ("V", choose(&|each| each.ty == *ty && each.name != own_name)),
            ("W", choose(&|each| each.ty == *ty && each.is_assignable && is_old(each))),
            ("I", choose(&|each| each.ty == "int")),
            ("J", choose(&|each| each.ty == "int")),
            (
                "N",
                choose(&|each| {
                    each.ty == "int" && each.is_assignable && is_old(each) && each.name != "opaque_zero"
                }),
            ),
            ("X", reference),
            (
                "O",
                choose(&|each| reference.is_some_and(|first| each.ty == first.ty && each.name != first.name)),
            ),
        ];
        let names = named.map(|(key, variable)| (key, variable.map_or(MISSING, |variable| &variable.name)));
        let others = [("E", SITE), ("T", ty), ("Y", reference.map_or(MISSING, |variable| &variable.ty))];
        names.into_iter().chain(others).map(|(key, text)| (key, text.to_owned())).collect()
    }
}
