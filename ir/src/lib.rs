//! The intermediate representation of tigerc.
