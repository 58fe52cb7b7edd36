//! The slow drift of a perturbed quarter turn, x[n+1] = (A + eps B) x[n], after n = 1/eps steps.

use stiff::nalgebra::{DMatrix, DVector};
use stiff::recurrence::Recurrence;

fn show(what: &str, computed: &[f64], expected: &[f64]) {
    println!("{what}\n  computed {computed:13.10?}\n  expected {expected:13.10?}");
}

fn main() -> Result<(), stiff::Error> {
    let a = DMatrix::from_row_slice(2, 2, &[0.0, -1.0, 1.0, 0.0]);
    let b = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 0.0, 3.0]);
    let (eps, steps, start) = (1e-3, 1000, [1.0, 0.0]);

    let recurrence = Recurrence::new(&a, &b)?;
    show("mean of B, by rows", recurrence.mean().transpose().as_slice(), &[-1.0, 2.0, -2.0, -1.0]);

    let averaged = recurrence.averaged(eps, &start, steps)?;
    let limit = [2.0_f64.cos(), -2.0_f64.sin()].map(|value| value / std::f64::consts::E);
    show("averaged x[1000]", &averaged, &limit);

    let step = a + b * eps;
    let direct = (0..steps).fold(DVector::from_column_slice(&start), |x, _| &step * x);
    show("x[1000], step by step", direct.as_slice(), &[-0.1535034772, -0.3347075163]);

    let error = (direct - DVector::from_vec(averaged)).amax();
    println!("the error of averaging is {:.2} eps; expected 0.41 eps", error / eps);
    Ok(())
}
