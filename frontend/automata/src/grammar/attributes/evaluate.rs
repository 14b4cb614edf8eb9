//! Evaluates the attributes of a tree in the order of their dependencies, by depth-first search
//! with an explicit path. Meeting an instance that is on the path names a cycle.

use rustc_hash::FxHashMap;

use super::{Instruction, Reference, Rule, Value};
use crate::budget::{Budget, Limit};
use crate::error::Result;
use crate::grammar::model::Grammar;
use crate::grammar::parse::Tree;
use crate::source::Source;

pub(crate) struct Annotations {
    /// The attributes of each node, in the order of their evaluation.
    pub(crate) values: Vec<Vec<(String, Value)>>,
    /// Attributes of which each needs the next; the last is the first again.
    pub(crate) cycle: Option<Vec<String>>,
}

/// An attribute of one node.
type Instance<'a> = (usize, &'a str);

enum Progress {
    Waiting,
    OnPath,
    Done(Value),
}

struct Definition<'a> {
    rule: &'a Rule,
    /// The node whose production has the rule.
    owner: usize,
    progress: Progress,
}

struct Evaluator<'a> {
    source: &'a Source,
    grammar: &'a Grammar,
    tree: &'a Tree,
    definitions: FxHashMap<Instance<'a>, Definition<'a>>,
    values: Vec<Vec<(String, Value)>>,
    budget: Budget,
}

pub(crate) fn evaluate(source: &Source, grammar: &Grammar, tree: &Tree, limit: Limit) -> Result<Annotations> {
    let (definitions, values) = (FxHashMap::default(), vec![Vec::new(); tree.nodes.len()]);
    let budget = limit.budget("the text of the attributes");
    let mut evaluator = Evaluator { source, grammar, tree, definitions, values, budget };
    let mut cycle = None;
    for instance in evaluator.define()? {
        if cycle.is_none() {
            cycle = evaluator.demand(instance)?;
        }
    }
    Ok(Annotations { values: evaluator.values, cycle })
}

impl<'a> Evaluator<'a> {
    fn instance(&self, owner: usize, reference: &'a Reference) -> Option<Instance<'a>> {
        let children = &self.tree.nodes[owner].children;
        let node =
            reference.position.checked_sub(1).map_or(Some(owner), |child| children.get(child).copied());
        Some((node?, &reference.attribute))
    }

    fn name(&self, (node, attribute): Instance) -> String {
        format!("{}.{attribute}", self.grammar.names[self.tree.nodes[node].symbol])
    }

    /// Finds the rule of every instance, and lists the instances from the root down.
    fn define(&mut self) -> Result<Vec<Instance<'a>>> {
        let mut instances = Vec::new();
        let mut pending = vec![self.tree.root];
        while let Some(owner) = pending.pop() {
            let node = &self.tree.nodes[owner];
            pending.extend(node.children.iter().rev());
            for rule in node.production.iter().flat_map(|&number| &self.grammar.productions[number].rules) {
                let instance =
                    self.instance(owner, &rule.target).ok_or_else(|| self.on_end_marker(&rule.target))?;
                if self
                    .definitions
                    .insert(instance, Definition { rule, owner, progress: Progress::Waiting })
                    .is_some()
                {
                    let message = format!("{} is both inherited and synthesized", self.name(instance));
                    return Err(self.source.error(rule.target.offset, message));
                }
                instances.push(instance);
            }
        }
        Ok(instances)
    }

    fn on_end_marker(&self, reference: &Reference) -> crate::Error {
        self.source.error(reference.offset, "the end marker has no attributes")
    }

    fn set(&mut self, instance: Instance<'a>, progress: Progress) {
        self.definitions.entry(instance).and_modify(|definition| definition.progress = progress);
    }

    /// Evaluates `wanted` and all that it needs, or returns a cycle.
    fn demand(&mut self, wanted: Instance<'a>) -> Result<Option<Vec<String>>> {
        let mut path: Vec<(Instance, std::slice::Iter<Instruction>)> = Vec::new();
        let mut next = Some(wanted);
        loop {
            if let Some((&instance, definition)) =
                next.take().and_then(|next| self.definitions.get_key_value(&next))
            {
                match definition.progress {
                    Progress::Done(_) => {}
                    Progress::OnPath => {
                        let cycle =
                            path.iter().map(|(member, _)| *member).skip_while(|&member| member != instance);
                        return Ok(Some(cycle.chain([instance]).map(|member| self.name(member)).collect()));
                    }
                    Progress::Waiting => {
                        path.push((instance, definition.rule.code.iter()));
                        self.set(instance, Progress::OnPath);
                    }
                }
            }
            let Some((instance, unread)) = path.last_mut() else { return Ok(None) };
            match unread.next() {
                Some(Instruction::Load(reference)) => {
                    next = self.instance(self.definitions[instance].owner, reference)
                }
                Some(_) => {}
                None => {
                    self.compute(*instance)?;
                    path.pop();
                }
            }
        }
    }

    /// Runs a rule whose operands are all known.
    fn compute(&mut self, instance: Instance<'a>) -> Result<()> {
        let Definition { rule, owner, .. } = self.definitions[&instance];
        let mut stack = Vec::new();
        for instruction in &rule.code {
            match instruction {
                Instruction::Constant(value) => stack.push(value.clone()),
                Instruction::Load(reference) => {
                    let value = self.load(owner, reference)?;
                    self.budget.spend(value.size())?;
                    stack.push(value);
                }
                Instruction::Apply(operator, offset) => {
                    operator.apply(&mut stack).map_err(|message| self.source.error(*offset, message))?;
                }
            }
        }
        let value = stack.pop().expect("an expression has a value");
        self.values[instance.0].push((instance.1.to_owned(), value.clone()));
        self.set(instance, Progress::Done(value));
        Ok(())
    }

    fn load(&mut self, owner: usize, reference: &'a Reference) -> Result<Value> {
        let instance = self.instance(owner, reference).ok_or_else(|| self.on_end_marker(reference))?;
        if let Some(Definition { progress: Progress::Done(value), .. }) = self.definitions.get(&instance) {
            return Ok(value.clone());
        }
        let node = &self.tree.nodes[instance.0];
        if let Some(production) = node.production {
            let (name, production) = (self.name(instance), self.grammar.show_production(production));
            let message =
                format!("{name} has no rule, neither in {production} nor in the production above it");
            return Err(self.source.error(reference.offset, message));
        }
        let entry = (reference.attribute.clone(), Value::of_terminal(&node.lexeme, &reference.attribute));
        if !self.values[instance.0].contains(&entry) {
            self.values[instance.0].push(entry.clone());
        }
        Ok(entry.1)
    }
}
