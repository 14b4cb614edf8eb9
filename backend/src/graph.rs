//! The back end's graphs, as DOT.

use std::fmt::Write;

use tigerc_ir::pipeline::{CpuLevel, InternalError, Trace};
use tigerc_ir::{IdVec, Module};

use crate::mir::{Liveness, Names, Registers, batch};
use crate::pipeline::{self, Code, Job};
use crate::regalloc::interference::{self, Partner};
use crate::schedule::dag;

/// A graph that the back end can draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Graph {
    /// What the scheduler must respect: solid edges carry values, dashed ones only order.
    Dependences,
    /// What colouring must respect: solid edges are conflicts, dashed ones moves.
    Interference,
}

/// Draws a graph for each function that the settings' `dump_functions` allows.
pub fn graph(module: &Module, trace: &mut Trace, graph: Graph) -> Result<String, InternalError> {
    let program = pipeline::survey(module, trace)?;
    let wanted = &trace.settings().dump_functions;
    let functions =
        module.functions.iter().filter(|(_, function)| wanted.is_empty() || wanted.contains(&function.name));
    let drawings = trace.map(functions.map(|(id, _)| id).collect(), |function, trace| {
        let mut job = Job::new(&program, function, trace);
        let (kind, body) = match graph {
            Graph::Dependences => ("digraph", dependences(&job.select()?, job.names(), program.cpu)),
            Graph::Interference => ("graph", conflicts(&job.spilled()?.0, &job.registers)),
        };
        Ok(format!(
            "{kind} {} {{\n  node [fontname=monospace];\n{body}}}\n",
            quoted(&job.names().function.name)
        ))
    })?;
    Ok(drawings.concat())
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn dependences(code: &Code, names: Names, cpu: CpuLevel) -> String {
    let mut dot = String::new();
    let mut definers = IdVec::filled(0, code.function.kinds.len());
    for &block in code.cfg.reverse_postorder() {
        let insts = &code.function.insts[block];
        let id = |position: usize| format!("{block}_{position}");
        let _ = writeln!(dot, "  subgraph cluster_{block} {{\n    label={block};");
        for (position, inst) in insts.iter().enumerate() {
            let _ = writeln!(
                dot,
                "    {} [shape=box, label={}];",
                id(position),
                quoted(&names.inst(inst, &|reg| reg.to_string()))
            );
        }
        for window in dag::windows(insts) {
            let nodes = dag::build(&insts[window.clone()], cpu, &mut definers);
            for (position, node) in window.clone().zip(&nodes) {
                for earlier in batch::members(node.predecessors()) {
                    let style = if node.operands >> earlier & 1 == 1 {
                        format!("label={}", nodes[earlier].latency)
                    } else {
                        "style=dashed".to_owned()
                    };
                    let _ =
                        writeln!(dot, "    {} -> {} [{style}];", id(window.start + earlier), id(position));
                }
            }
        }
        dot.push_str("  }\n");
    }
    dot
}

fn conflicts(Code { function, cfg }: &Code, registers: &Registers) -> String {
    let graph =
        interference::Graph::build(function, (cfg, &Liveness::of_registers(function, cfg)), registers);
    let mut dot = String::new();
    for (reg, node) in graph.nodes.iter().filter(|(_, node)| node.cost > 0.0) {
        let forbidden: Vec<_> = node.forbidden.iter().map(|register| registers.name(register)).collect();
        let note =
            if forbidden.is_empty() { String::new() } else { format!("\\nnot {}", forbidden.join(" ")) };
        let _ = writeln!(dot, "  {reg} [label=\"{reg}{note}\"];");
        for other in node.neighbours.iter().filter(|&&other| other > reg) {
            let _ = writeln!(dot, "  {reg} -- {other};");
        }
    }
    for wish in &graph.moves {
        let other = match wish.partner {
            Partner::Virtual(other) => other.to_string(),
            Partner::Physical(register) => registers.name(register).to_owned(),
        };
        let _ = writeln!(dot, "  {} -- {other} [style=dashed];", wish.reg);
    }
    dot
}
