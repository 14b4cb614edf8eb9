//! Finite automata and parse tables, shown step by step.
