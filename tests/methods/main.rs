//! The methods of the singular perturbation literature, against their theorems.

mod tableaux;
