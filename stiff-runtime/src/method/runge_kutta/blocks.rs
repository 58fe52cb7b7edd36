//! The groups of stages that must be solved for together.

use super::tableau::{Tableau, inverse};
use crate::base::{Error, ErrorKind};
use crate::linear::dense::complex_schur;
use core::ops::Range;
use nalgebra::{Complex, DMatrix};
use std::vec::Vec;

/// A diagonal block of a block triangular tableau.
#[derive(Clone)]
pub struct Block {
    pub stages: Range<usize>,
    /// `None` for an explicit stage.
    pub coupling: Option<Coupling>,
}

/// The inverse of a block, and its Schur form `basis * triangle * basis*`. Like a diagonal form, it
/// splits Newton's system into one with the matrix `λ M / h - J` for each stage, but it always
/// exists.
#[derive(Clone)]
pub struct Coupling {
    pub inverse: DMatrix<f64>,
    pub basis: DMatrix<Complex<f64>>,
    pub triangle: DMatrix<Complex<f64>>,
}

/// The smallest blocks that depend on no later stage.
// It is inline so that only programs that use a tableau compile the decomposition.
#[inline]
pub fn of(Tableau { a, .. }: &Tableau) -> Result<Vec<Block>, Error> {
    let count = a.nrows();
    let (mut blocks, mut start) = (Vec::new(), 0);
    for end in 1..=count {
        if (start..end).any(|i| (end..count).any(|j| a[(i, j)] != 0.0)) {
            continue;
        }
        let block = a.view((start, start), (end - start, end - start)).into_owned();
        let coupling = if block.amax() == 0.0 {
            None
        } else {
            Some(Coupling::of(block).ok_or(
                Error::new(
                    ErrorKind::Unsuitable,
                    "stages {} to {} of the tableau are coupled by a singular matrix; put explicit \
                     stages before or after the implicit ones",
                )
                .with([start as f64 + 1.0, end as f64]),
            )?)
        };
        blocks.push(Block { stages: start..end, coupling });
        start = end;
    }
    Ok(blocks)
}

impl Coupling {
    #[inline]
    fn of(block: DMatrix<f64>) -> Option<Self> {
        let inverse = inverse(block)?;
        let (basis, triangle) = complex_schur(&inverse)?;
        Some(Self { inverse, basis, triangle })
    }
}
