//! The classical tableaux (Hairer and Wanner, sections IV.5 and IV.6).

use super::order::{legendre, legendre_integral};
use super::stability::bisect;
use super::tableau::{Tableau, inverse};
use crate::base::Error;
use nalgebra::DMatrix;
use std::vec::Vec;

const MOST_STAGES: usize = 8;
/// Nodes are sought in this many equal cells, which are so fine that none holds two. The number is
/// odd, so the node 1/2 is not on an edge.
const CELLS: usize = 201;

impl Tableau {
    /// The explicit Euler method, of order 1.
    #[inline]
    pub fn explicit_euler() -> Self {
        Self::from_rows(&[[0.0]], &[1.0])
    }

    /// The implicit Euler method, of order 1.
    #[inline]
    pub fn implicit_euler() -> Self {
        Self::from_rows(&[[1.0]], &[1.0])
    }

    /// Kutta's classical explicit method, of order 4.
    #[inline]
    pub fn rk4() -> Self {
        let a: [&[f64]; 4] = [&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]];
        Self::from_rows(&a, &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0])
    }

    /// Hairer and Wanner's L-stable, diagonally implicit method of order 4 with diagonal 1/4.
    #[inline]
    pub fn sdirk4() -> Self {
        let a: [&[f64]; 5] = [
            &[0.25],
            &[0.5, 0.25],
            &[17.0 / 50.0, -1.0 / 25.0, 0.25],
            &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0, 0.25],
            &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0, 0.25],
        ];
        Self::from_rows(&a, a[4])
    }

    /// The Gauss method with `s` stages, of order `2s`.
    ///
    /// # Errors
    /// Unless there are 1 to 8 stages.
    #[inline]
    pub fn gauss(stages: usize) -> Result<Self, Error> {
        check(stages, 1)?;
        Ok(Quadrature::new(stages, [false, false])?.collocation())
    }

    /// The Radau IIA method with `s` stages, of order `2s - 1`.
    ///
    /// # Errors
    /// Unless there are 1 to 8 stages.
    #[inline]
    pub fn radau_iia(stages: usize) -> Result<Self, Error> {
        check(stages, 1)?;
        Ok(Quadrature::new(stages, [false, true])?.collocation())
    }

    /// The Radau IA method with `s` stages, of order `2s - 1`.
    ///
    /// # Errors
    /// Unless there are 2 to 8 stages.
    #[inline]
    pub fn radau_ia(stages: usize) -> Result<Self, Error> {
        check(stages, 2)?;
        Ok(Quadrature::new(stages, [true, false])?.discontinuous())
    }

    /// The Lobatto IIIC method with `s` stages, of order `2s - 2`.
    ///
    /// # Errors
    /// Unless there are 2 to 8 stages.
    #[inline]
    pub fn lobatto_iiic(stages: usize) -> Result<Self, Error> {
        check(stages, 2)?;
        Ok(Quadrature::new(stages, [true, true])?.discontinuous())
    }
}

fn check(stages: usize, fewest: usize) -> Result<(), Error> {
    if (fewest..=MOST_STAGES).contains(&stages) {
        return Ok(());
    }
    Err(Error::invalid("{} stages were asked for; this family has from {} to {}").with([
        stages as f64,
        fewest as f64,
        MOST_STAGES as f64,
    ]))
}

struct Quadrature {
    nodes: Vec<f64>,
    /// The matrix that turns the integrals of Legendre's polynomials into weights for all nodes.
    all: DMatrix<f64>,
    /// The same without the first node.
    later: DMatrix<f64>,
}

impl Quadrature {
    /// The rule of highest order that has the given ends among its nodes.
    #[inline]
    fn new(s: usize, [has_start, has_end]: [bool; 2]) -> Result<Self, Error> {
        let polynomial = |x: f64| match (has_start, has_end) {
            (false, false) => legendre(s, x),
            (false, true) => legendre(s, x) - legendre(s - 1, x),
            (true, false) => legendre(s, x) + legendre(s - 1, x),
            (true, true) => legendre(s, x) - legendre(s - 2, x),
        };
        let edge = |cell: usize| cell as f64 / CELLS as f64;
        let inner =
            (1..CELLS - 1).filter_map(|cell| bisect(polynomial, edge(cell), edge(cell + 1)));
        let nodes: Vec<f64> = has_start
            .then_some(0.0)
            .into_iter()
            .chain(inner)
            .chain(has_end.then_some(1.0))
            .collect();
        let invert = |nodes: &[f64]| {
            inverse(DMatrix::from_fn(nodes.len(), nodes.len(), |k, j| legendre(k, nodes[j])))
                .ok_or(Error::invalid("the nodes of the tableau coincide; use fewer stages"))
        };
        Ok(Self { all: invert(&nodes)?, later: invert(&nodes[usize::from(has_start)..])?, nodes })
    }

    #[inline]
    fn weights_up_to(&self, end: f64) -> Vec<f64> {
        apply(&self.all, |k| legendre_integral(k, end)).collect()
    }

    /// The matrix from condition C(s).
    #[inline]
    fn collocation(&self) -> Tableau {
        self.tableau(|node| self.weights_up_to(node))
    }

    /// The matrix from `a_i1 = b_1` and C(s - 1). On Radau's left nodes this implies D(s).
    #[inline]
    fn discontinuous(&self) -> Tableau {
        let first = self.weights_up_to(1.0)[0];
        self.tableau(|node| {
            let rest =
                apply(&self.later, |k| legendre_integral(k, node) - first * legendre(k, 0.0));
            [first].into_iter().chain(rest).collect()
        })
    }

    fn tableau(&self, row: impl Fn(f64) -> Vec<f64>) -> Tableau {
        let rows: Vec<_> = self.nodes.iter().map(|&node| row(node)).collect();
        let mut tableau = Tableau::from_rows(&rows, &self.weights_up_to(1.0));
        tableau.c.copy_from_slice(&self.nodes);
        tableau
    }
}

fn apply(matrix: &DMatrix<f64>, vector: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
    (0..matrix.nrows()).map(move |j| (0..matrix.ncols()).map(|k| matrix[(j, k)] * vector(k)).sum())
}
