//! A grammar's findings as aligned text or Markdown.

use std::fmt::Display;

use super::{Class, Findings, MOST_CONFLICTS_SHOWN, tree};
use crate::command::{Method, Part};
use crate::grammar::ll::LlTable;
use crate::grammar::lr::{LrTable, State};
use crate::grammar::model::{Grammar, Symbol};
use crate::grammar::table::{Table, cells};
use crate::output::{Document, MOST_COLUMNS, counted, join, yes_or_no};

/// An automaton with more items than this lists only its kernels.
const MOST_ITEMS_SHOWN: usize = 10_000;

pub(super) fn render(findings: &Findings) -> String {
    let arguments = findings.arguments;
    let mut page =
        Page { document: Document::new(arguments.common.format), findings, grammar: findings.grammar };
    let has_table = arguments.method.is_some() || arguments.parse.is_some();
    if !arguments.transform.is_empty() && !has_table && arguments.show.is_empty() {
        let comments =
            findings.notes.iter().cloned().chain([page.membership()]).map(|text| format!("// {text}"));
        page.document.listing(findings.rules().into_iter().chain(comments));
        return page.document.finish();
    }
    findings.notes.iter().for_each(|note| page.document.paragraph(&format!("Note: {note}.")));
    let mut parts = vec![Part::Grammar, Part::Sets];
    parts.extend([Part::Items, Part::Table, Part::Conflicts].into_iter().filter(|_| has_table));
    parts.extend([Part::Trace, Part::Tree, Part::Summary]);
    for part in if arguments.show.is_empty() { &parts } else { &arguments.show } {
        match (part, &findings.table) {
            (Part::Grammar, _) => page.productions(),
            (Part::Sets, _) => page.sets(),
            (Part::Items, Table::Lr(table)) => page.item_sets(table),
            (Part::Items, Table::Ll(_)) => {}
            (Part::Table, Table::Lr(table)) => page.lr_table(table),
            (Part::Table, Table::Ll(table)) => page.ll_table(table),
            (Part::Conflicts, _) => page.conflicts(),
            (Part::Trace, _) => page.trace(),
            (Part::Tree, _) => page.tree(),
            (Part::Summary, _) => page.summary(),
        }
    }
    page.document.finish()
}

/// The items of a state, each with its lookaheads if it has any.
pub(super) fn item_lines(grammar: &Grammar, state: &State, with_closure: bool) -> Vec<String> {
    let items = state.items(grammar).take(if with_closure { usize::MAX } else { state.kernel.len() });
    let line = |(item, slot): (usize, usize)| match state.lookaheads.get(slot) {
        Some(set) => format!("{}   [{}]", grammar.show_item(item), grammar.spell(set.ones())),
        None => grammar.show_item(item),
    };
    items.map(line).collect()
}

/// The filled cells of a row in words.
fn worded<Entry: Display>(row: &[(Symbol, Entry)]) -> impl Iterator<Item = (Symbol, String)> {
    cells(row).map(|cell| (cell[0].0, join(cell.iter().map(|(_, entry)| entry), "/")))
}

struct Page<'a> {
    document: Document,
    findings: &'a Findings<'a>,
    grammar: &'a Grammar,
}

impl Page<'_> {
    fn productions(&mut self) {
        let (grammar, findings) = (self.grammar, self.findings);
        self.document.heading("Grammar");
        let written = grammar.written_productions();
        let shows_start =
            findings.arguments.method.map_or(findings.parse.is_some(), |method| method != Method::Ll1);
        let rows = (if shows_start { 0..written.end } else { written }).map(|number| {
            let select = grammar.spell(findings.analyses.written.select(number).ones());
            vec![number.to_string(), grammar.show_production(number), select]
        });
        self.document.table(&["no.", "production", "SELECT"], rows);
    }

    fn sets(&mut self) {
        let (grammar, analysis) = (self.grammar, &self.findings.analyses.written);
        self.document.heading("Nullable, FIRST and FOLLOW");
        let rows = grammar.nonterminals().map(|symbol| {
            let nullable = yes_or_no(analysis.shortest.is_nullable(symbol));
            let (first, follow) =
                (self.findings.first(symbol).join(" "), grammar.spell(analysis.follow[symbol].ones()));
            vec![grammar.names[symbol].clone(), nullable, first, follow]
        });
        self.document.table(&["nonterminal", "nullable", "FIRST", "FOLLOW"], rows);
    }

    fn item_sets(&mut self, table: &LrTable) {
        let grammar = table.grammar();
        let with_closure =
            table.states.iter().flat_map(|state| state.items(grammar)).nth(MOST_ITEMS_SHOWN).is_none();
        self.document.heading(if with_closure { "Item sets" } else { "Item sets (kernels only)" });
        for (number, state) in table.states.iter().enumerate() {
            let mut lines = item_lines(grammar, state, with_closure);
            if with_closure && !state.transitions.is_empty() {
                let moves = state
                    .transitions
                    .iter()
                    .map(|&(symbol, target)| format!("{} to I{target}", grammar.names[symbol]));
                lines.push(format!("on {}", join(moves, ", ")));
            }
            self.document.listing(
                std::iter::once(format!("I{number}:")).chain(lines.iter().map(|line| format!("  {line}"))),
            );
        }
    }

    /// A grid with a column for each of `columns`, or a list of the filled cells if that is too wide.
    fn grid(
        &mut self,
        corner: &str,
        columns: &[Symbol],
        rows: impl Iterator<Item = (String, Vec<(Symbol, String)>)>,
    ) {
        let names = &self.grammar.names;
        if columns.len() > MOST_COLUMNS {
            let rows = rows.map(|(name, filled)| {
                let mut entries = String::new();
                filled.iter().for_each(|(symbol, entry)| entries.extend([", ", &names[*symbol], " ", entry]));
                vec![name, entries.split_off(entries.len().min(2))]
            });
            return self.document.table(&[corner, "entries"], rows);
        }
        let header: Vec<&str> =
            std::iter::once(corner).chain(self.findings.names(columns.iter().copied())).collect();
        let rows = rows.map(|(name, filled)| {
            let cell = |column: &Symbol| {
                filled.iter().find(|(symbol, _)| symbol == column).map_or("", |(_, entry)| entry).to_owned()
            };
            std::iter::once(name).chain(columns.iter().map(cell)).collect()
        });
        self.document.table(&header, rows);
    }

    fn lr_table(&mut self, table: &LrTable) {
        let grammar = self.grammar;
        self.document.heading(&format!("{} table: ACTION and GOTO", table.method.title()));
        let columns: Vec<Symbol> =
            (0..grammar.names.len()).filter(|&symbol| symbol != grammar.productions[0].head).collect();
        let rows = table.states.iter().enumerate().map(|(number, state)| {
            (number.to_string(), worded(&state.actions).chain(worded(state.gotos(grammar))).collect())
        });
        self.grid("state", &columns, rows);
    }

    fn ll_table(&mut self, table: &LlTable) {
        let grammar = self.grammar;
        self.document.heading("LL(1) table");
        let entry = |cell: &[(Symbol, usize)]| {
            (cell[0].0, join(cell.iter().map(|&(_, number)| grammar.show_production(number)), " / "))
        };
        let rows = grammar
            .nonterminals()
            .map(|head| (grammar.names[head].clone(), cells(&table.rows[head]).map(entry).collect()));
        self.grid("nonterminal", &Vec::from_iter(0..grammar.terminal_count), rows);
    }

    fn conflicts(&mut self) {
        let (grammar, table) = (self.grammar, &self.findings.table);
        if let Some(table) = table.as_lr().filter(|_| table.resolved_count() > 0) {
            self.document.heading("Resolved by precedence");
            let rows = table.states.iter().enumerate().flat_map(|(number, state)| {
                state.resolutions.iter().map(move |resolution| {
                    let (symbol, production) = (
                        &grammar.names[resolution.lookahead],
                        grammar.show_production(resolution.production),
                    );
                    vec![number.to_string(), symbol.clone(), production, resolution.outcome.to_owned()]
                })
            });
            self.document.table(&["state", "on", "against", "outcome"], rows);
        }
        if table.conflict_count() > 0 {
            self.document.heading("Conflicts");
        } else if self.findings.arguments.show == [Part::Conflicts] {
            self.document.paragraph("There are no conflicts.");
        }
        for conflict in table.conflicts(MOST_CONFLICTS_SHOWN) {
            let row = table
                .as_lr()
                .map_or_else(|| grammar.names[conflict.row].clone(), |_| format!("State {}", conflict.row));
            let title = format!("{row} on {}: {} conflict", grammar.names[conflict.lookahead], conflict.kind);
            let details = conflict.choices.into_iter().chain([format!("example: {}", conflict.example)]);
            self.document.listing(std::iter::once(title).chain(details.map(|line| format!("  {line}"))));
        }
        if let Some(hidden @ 1..) = table.conflict_count().checked_sub(MOST_CONFLICTS_SHOWN) {
            self.document.paragraph(&format!("And {hidden} more, which --format=json lists."));
        }
    }

    fn trace(&mut self) {
        let Some(parse) = &self.findings.parse else { return };
        self.document.heading(&format!("{} parse", self.findings.table.method().title()));
        let rows = parse.steps.iter().zip(1..).map(|(step, number): (_, usize)| {
            vec![number.to_string(), step.stack.clone(), step.input.clone(), step.action.clone()]
        });
        self.document.table(&["step", "stack", "input", "action"], rows);
    }

    fn tree(&mut self) {
        let Findings { parse: Some(parse), annotations, table, .. } = self.findings else { return };
        if let (Ok(parsed), Some(annotations)) = (&parse.outcome, annotations) {
            self.document.heading("Parse tree");
            self.document.listing(tree::lines(self.grammar, parsed, annotations));
            if let Some(cycle) = &annotations.cycle {
                self.document.paragraph(&format!(
                    "The attributes have a dependency cycle: {}.",
                    cycle.join(" needs ")
                ));
            }
        }
        let verdict = parse
            .outcome
            .as_ref()
            .map_or_else(|reason| format!("rejected {reason}"), |_| "accepted.".to_owned());
        self.document.paragraph(&format!("The input is {verdict}"));
        if table.conflict_count() > 0 {
            self.document.paragraph(
                "In a cell with a conflict the parser takes the first choice, so it may reject a sentence.",
            );
        }
    }

    fn summary(&mut self) {
        let Findings { table, classes, .. } = self.findings;
        if !classes.is_empty() {
            self.document.heading("Classes");
            self.document.table(
                &["class", "member", "states", "conflicts", "resolved", "first conflict"],
                classes.iter().map(class_row),
            );
            return self.document.paragraph(&self.membership());
        }
        let mut figures = counted(table.conflict_count(), "conflict");
        if let Some(table) = table.as_lr() {
            figures = format!("{}, {figures}", counted(table.states.len(), "state"));
            if let kinds @ ((1.., _) | (_, 1..)) = table.conflict_kinds() {
                figures += &format!(" ({} shift/reduce, {} reduce/reduce)", kinds.0, kinds.1);
            }
        }
        let title = table.method().title();
        self.document.paragraph(&match (table.conflict_count(), table.resolved_count()) {
            (0, 0) => format!("The grammar is {title}: {figures}."),
            (0, resolved) => {
                format!("With its precedences the grammar is {title}: {figures}, {resolved} resolved.")
            }
            (_, 0) => format!("The grammar is not {title}: {figures}."),
            (_, resolved) => format!("The grammar is not {title}: {figures}, {resolved} more resolved."),
        });
    }

    fn membership(&self) -> String {
        let titles = |wanted: &dyn Fn(&Class) -> bool| {
            join(
                self.findings.classes.iter().filter(|class| wanted(class)).map(|class| class.method.title()),
                ", ",
            )
        };
        let members = titles(&|class| class.is_member == Some(true));
        let helped = titles(&|class| {
            class.figures.as_ref().is_ok_and(|figures| figures.conflicts == 0 && figures.resolved > 0)
        });
        let undecided = titles(&|class| class.is_member.is_none());
        let clauses = [
            ("The grammar is", members),
            ("With its precedences the grammar is", helped),
            ("Undecided:", undecided),
        ];
        let sentences = clauses
            .iter()
            .filter(|(_, list)| !list.is_empty())
            .map(|(opening, list)| format!("{opening} {list}."));
        Some(join(sentences, " "))
            .filter(|text| !text.is_empty())
            .unwrap_or("The grammar is neither LL(1) nor LR(1).".to_owned())
    }
}

fn class_row(class: &Class) -> Vec<String> {
    let mut row =
        vec![class.method.title().to_owned(), class.is_member.map_or("unknown".to_owned(), yes_or_no)];
    row.extend(match &class.figures {
        Ok(figures) => [
            if class.method == Method::Ll1 { "-".to_owned() } else { figures.states.to_string() },
            figures.conflicts.to_string(),
            figures.resolved.to_string(),
            figures.example.clone().unwrap_or_default(),
        ],
        Err(reason) => ["-", "-", "-", reason].map(str::to_owned),
    });
    row
}
