//! The front end of tigerc: Tiger source to three-address IR.
