//! An optimizing research compiler for Appel's Tiger language.
