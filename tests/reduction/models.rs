//! The models and solvers that several tests share. Each pair of them costs build time.

use stiff::prelude::*;

sp_system! {
    /// On a branch `ln|z| - z²/2 - t` is constant.
    pub struct VanDerPol {
        epsilon eps = 1e-6;
        slow y = 2/3;
        fast z = 2;
        der(y) = -z;
        eps * der(z) = y - (z^3/3 - z);
    }
}

sp_system! {
    pub struct MichaelisMenten {
        epsilon eps = 1e-2;
        param kappa = 1, lambda = 0.5;
        slow y = 1;
        fast z = 0;
        der(y) = -y + (y + kappa - lambda)*z;
        eps * der(z) = y - (y + kappa)*z;
    }
}

sp_system! {
    /// Two coupled nonlinear fast variables and an algebraic one, with time and epsilon everywhere.
    pub struct Forced {
        epsilon eps = 1e-2;
        slow x = 0.3, y = -0.2;
        fast p, q;
        algebraic w;
        der(x) = -x + p*q + eps*sin(t) + w;
        der(y) = tanh(p) - y*q + eps*x;
        eps * der(p) = x + cos(t) - 2*p - p^3 + q/2 + eps*y;
        eps * (2 + eps) * der(q) = sin(2*t) - p/2 - sinh(q) - q + exp(eps*x) - 1 + w;
        3*w + w^3 = y*p;
    }
}

/// The time from `z = 2` to the fold of [`VanDerPol`].
pub const FOLD: f64 = 1.5 - std::f64::consts::LN_2;

/// The `z` of [`VanDerPol`] a time `before` the fold, by bisection.
pub fn upper_branch(before: f64) -> f64 {
    let (mut low, mut high) = (0.0_f64, 10.0);
    for _ in 0..80 {
        let x = 0.5 * (low + high);
        if x + 0.5 * x * x - x.ln_1p() < before { low = x } else { high = x }
    }
    1.0 + low
}

pub fn implicit() -> Solver {
    Solver::new().rtol(1e-10).atol(1e-12)
}

pub fn explicit() -> Solver<Tsit5> {
    implicit().method(Tsit5)
}
