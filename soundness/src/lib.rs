//! Program generators and the soundness properties of tigerc.
