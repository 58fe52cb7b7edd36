//! Each one-step method as the Runge-Kutta method that it is on linear equations.

use crate::base::Error;
use crate::linear::dense::{Lu, Matrix};
use crate::method::radau::{Radau5, Radau9, Radau13};
use crate::method::rosenbrock::{Coefficients, Rodas3P, Rodas4P, Rodas5P, Rodas6P};
use crate::method::runge_kutta::Tableau;
use crate::method::tsit5::Tsit5;
use crate::method::{rosenbrock, tsit5};
use std::vec::Vec;

/// A method with one rational stability function, as [`Region::of`](super::Region::of) takes it.
pub trait OneStep {
    #[doc(hidden)]
    fn linear_tableau(&self) -> Result<Tableau, Error>;
}

macro_rules! one_step {
    ($($method:ty: |$own:pat_param| $tableau:expr;)*) => {$(
        impl OneStep for $method {
            #[inline]
            fn linear_tableau(&self) -> Result<Tableau, Error> {
                let $own = self;
                $tableau
            }
        }
    )*};
}

one_step! {
    Tableau: |tableau| Ok(tableau.clone());
    Radau5: |_| Tableau::radau_iia(3);
    Radau9: |_| Tableau::radau_iia(5);
    Radau13: |_| Tableau::radau_iia(7);
    Rodas3P: |_| of_rosenbrock(&Rodas3P::TABLEAU);
    Rodas4P: |_| of_rosenbrock(&Rodas4P::TABLEAU);
    Rodas5P: |_| of_rosenbrock(&Rodas5P::TABLEAU);
    Rodas6P: |_| of_rosenbrock(&Rodas6P::TABLEAU);
    // The last stage is the step, and has no weight itself.
    Tsit5: |_| Tableau::new(&tsit5::ROWS[..6], tsit5::ROWS[6]);
}

/// With `G = (I/gamma - coupling)⁻¹`, the matrix is `(I + a) G` and the weights are `bᵀ G`.
#[inline]
fn of_rosenbrock(method: &rosenbrock::Tableau) -> Result<Tableau, Error> {
    let stages = method.step_stages;
    let at = |row: &[f64], j: usize| row.get(j).copied().unwrap_or(0.0);
    let transposed = Matrix::from_fn(stages, stages, |j, i| {
        f64::from(i == j) / method.gamma - at(method.coupling[i], j)
    });
    let factors = Lu::new(&transposed, 0.0)
        .map_err(|_| Error::invalid("the Rosenbrock method's matrix is singular"))?;
    let times_g = |row: &[f64], diagonal: usize| {
        let mut row: Vec<f64> =
            (0..stages).map(|j| at(row, j) + f64::from(j == diagonal)).collect();
        factors.solve(&mut row);
        row
    };
    // Entries above the diagonal are zero but for rounding.
    let rows: Vec<_> = (0..stages).map(|i| times_g(method.a[i], i)[..=i].to_vec()).collect();
    Tableau::new(&rows, &times_g(method.b, stages))
}
