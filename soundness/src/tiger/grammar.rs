//! Expands the templates in `idioms/`: the shapes that particular passes look for, and their near misses.
//!
//! A line `== name` starts a rule, and `--` or `-- weight` each of its templates; `//` starts a comment line.
//! A template is Tiger text with these additions:
//!
//! | form | meaning |
//! |---|---|
//! | `#x` | a name that is new to this use of the idiom |
//! | `<<a ~ b>>` | one of the alternatives |
//! | `<<!a ~ b>>` | `a`, unless the program takes a risk here |
//! | `@rule`, `@3..9` | a rule or a [hole](Generator::hole), expanded afresh; a number |
//! | `$rule`, `$3..9'a` | the same, but expanded once for each tag and then repeated |
//! | `^x` | lets later holes read the int `#x`, until its template or alternative ends |

use std::collections::HashMap;
use std::sync::LazyLock;

use super::ranges::COMPARISONS;
use super::{Generator, Range, Type, literal};

const SOURCES: &[&str] = &[
    include_str!("idioms/arithmetic.txt"),
    include_str!("idioms/calls.txt"),
    include_str!("idioms/kernels.txt"),
    include_str!("idioms/layout.txt"),
    include_str!("idioms/loops.txt"),
    include_str!("idioms/memory.txt"),
    include_str!("idioms/nests.txt"),
    include_str!("idioms/space.txt"),
    include_str!("idioms/strings.txt"),
    include_str!("../mutate/source.txt"),
];

/// Holes are taken to run this often, which keeps costly calls and deep nests out of them.
const HOLE_REPEATS: i64 = 100;

/// Each rule's templates, with their weights. A rule may be continued in another file.
static RULES: LazyLock<HashMap<&str, Vec<(usize, String)>>> = LazyLock::new(|| {
    let mut rules: HashMap<_, Vec<(usize, String)>> = HashMap::new();
    let mut name = "";
    for line in SOURCES.iter().flat_map(|source| source.lines()).filter(|line| !line.trim().starts_with("//"))
    {
        if let Some(next) = line.strip_prefix("== ") {
            name = next;
        } else if let Some(weight) = line.strip_prefix("--") {
            rules.entry(name).or_default().push((weight.trim().parse().unwrap_or(1), String::new()));
        } else if let Some((_, template)) = rules.get_mut(name).and_then(|templates| templates.last_mut()) {
            *template = format!("{template} {}", line.trim()).trim().into();
        }
    }
    rules
});

/// One use of an idiom.
struct Expansion {
    suffix: String,
    remembered: HashMap<&'static str, String>,
}

/// Splits the text after a `<<` into its alternatives and what follows its `>>`.
fn alternatives(text: &str) -> (Vec<&str>, &str) {
    let (mut found, mut start, mut depth, mut at) = (Vec::new(), 0, 0, 0);
    loop {
        match text.as_bytes()[at..] {
            [b'>', b'>', ..] if depth == 0 => {
                found.push(text[start..at].trim());
                return (found, &text[at + 2..]);
            }
            [b'>', b'>', ..] => (depth, at) = (depth - 1, at + 1),
            [b'<', b'<', ..] => (depth, at) = (depth + 1, at + 1),
            [b'~', ..] if depth == 0 => {
                found.push(text[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
        at += 1;
    }
}

/// Splits off the name, or the range of numbers, that follows a sigil.
fn reference(text: &str) -> (&str, &str) {
    let is_range = text.starts_with(|first: char| first.is_ascii_digit() || first == '-');
    let continues =
        |next: char| next.is_ascii_alphanumeric() || "_'".contains(next) || (is_range && "-.".contains(next));
    text.split_at(text.find(|next| !continues(next)).unwrap_or(text.len()))
}

impl Generator<'_> {
    /// A statement from a rule, with cheap holes.
    pub(super) fn statement_from(&mut self, rule: &str) -> String {
        self.size_left += 6;
        self.scoped(|this| {
            this.context.repeats *= HOLE_REPEATS;
            this.context.may_break = false;
            this.expand_rule(rule)
        })
    }

    pub(super) fn expand_rule(&mut self, name: &str) -> String {
        format!("({})", self.expand_given(name, Vec::new()))
    }

    pub(super) fn expand_given(&mut self, name: &str, given: Vec<(&'static str, String)>) -> String {
        let mut expansion =
            Expansion { suffix: self.fresh_name("_"), remembered: given.into_iter().collect() };
        self.hole(name, &mut expansion)
    }

    fn hole(&mut self, name: &str, expansion: &mut Expansion) -> String {
        if let Some((low, high)) = name.split_once("..") {
            let [low, high] = [low, high].map(|end| end.parse().expect("a template's range is two numbers"));
            return literal(self.random.between(low, high));
        }
        match name {
            "int" => self.int(2),
            "leaf" => self.int_leaf(0),
            "text" => self.stored(Type::Text, 1),
            "condition" => self.condition(1),
            "statement" => self.statement(1),
            "divisor" => self.divisor(),
            "constant" => literal(self.random.awkward_int()),
            "comparison" => self.random.pick(COMPARISONS).into(),
            _ => {
                let templates = RULES.get(name).unwrap_or_else(|| panic!("no idiom rule is called `{name}`"));
                let template = self.random.weighted(templates);
                self.expand(template, expansion)
            }
        }
    }

    fn expand(&mut self, template: &'static str, expansion: &mut Expansion) -> String {
        self.scoped(|this| {
            let (mut text, mut rest) = (String::new(), template);
            while let Some(at) = rest.find(['#', '@', '$', '^', '<']) {
                text += &rest[..at];
                let expanded;
                (expanded, rest) = this.expand_first(&rest[at..], expansion);
                text += &expanded;
            }
            text + rest
        })
    }

    /// Expands the form that starts the text, and returns what follows it too.
    fn expand_first(&mut self, text: &'static str, expansion: &mut Expansion) -> (String, &'static str) {
        if let Some(inside) = text.strip_prefix("<<") {
            let (choices, rest) = alternatives(inside);
            let choice = match choices[0].strip_prefix('!') {
                // An idiom has few such places, so each gets several chances.
                Some(_) if (0..4).any(|_| self.takes_risk()) => self.random.pick(&choices[1..]),
                Some(safe) => safe,
                None => self.random.pick(&choices),
            };
            return (self.expand(choice, expansion), rest);
        }
        let (name, rest) = reference(&text[1..]);
        let expanded = match text.as_bytes()[0] {
            b'#' => format!("{name}{}", expansion.suffix),
            b'@' => self.hole(name, expansion),
            b'$' => {
                if !expansion.remembered.contains_key(name) {
                    let first = self.hole(name.split('\'').next().unwrap_or(name), expansion);
                    expansion.remembered.insert(name, first);
                }
                expansion.remembered[name].clone()
            }
            b'^' => {
                let unknown = Range { low: i64::MIN, high: i64::MAX };
                self.bring_into_scope(&format!("{name}{}", expansion.suffix), Type::Ranged(unknown));
                String::new()
            }
            _ => return ("<".into(), &text[1..]),
        };
        (expanded, rest)
    }
}
