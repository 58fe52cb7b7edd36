//! Rosenbrock methods (Hairer and Wanner, *Solving Ordinary Differential Equations II*, sections
//! IV.7 and VI.4). A new one is a file with its tableau.

mod core;
#[cfg(feature = "std")]
mod lanes;
mod rodas3p;
mod rodas4p;
mod rodas5p;
mod rodas6p;
pub mod stages;

pub use self::core::RosenbrockCore;
pub use rodas3p::Rodas3P;
pub use rodas4p::Rodas4P;
pub use rodas5p::Rodas5P;
pub use rodas6p::Rodas6P;

/// An allowance stays above this many roundings, which the stages' large coefficients gather.
const LEAST_ROUNDINGS: f64 = 1e4;

/// With `W = M/(gamma h) - J`, stage `i` solves
///
/// `W k_i = phi(t + c_i h, u + Σ a_ij k_j) + M Σ coupling_ij k_j / h + h d_i phi_t`.
///
/// The step is `Σ b_i k_i` and its error `Σ e_i k_i`. With `q_m = Σ dense_mi k_i`, the solution at a
/// fraction `θ` is `(1 - θ) u_0 + θ u_1 + θ (1 - θ) (q_0 + θ q_1 + …)`.
pub struct Tableau {
    pub error_order: usize,
    /// The stages after these serve only the interpolant.
    pub step_stages: usize,
    /// Whether the estimate alone holds the error to the tolerance. If not, every step is checked
    /// inside as well, and the steps of a long run share an [`Allowance`](crate::step::allowance).
    pub estimate_suffices: bool,
    pub gamma: f64,
    pub a: &'static [&'static [f64]],
    pub coupling: &'static [&'static [f64]],
    pub c: &'static [f64],
    pub d: &'static [f64],
    pub b: &'static [f64],
    pub e: &'static [f64],
    pub dense: &'static [&'static [f64]],
}

/// A method's tableau, as a constant that unrolled loops can fold.
pub trait Coefficients: Clone + 'static {
    const TABLEAU: Tableau;
}

macro_rules! rosenbrock_method {
    ($(#[$doc:meta])* $name:ident, $tableau:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name;

        const _: () = {
            use $crate::method::rosenbrock::{Coefficients, RosenbrockCore};
            use $crate::method::Method;
            use $crate::step::Dispatched;
            use $crate::model::system::Dynamics;
            use $crate::scalar::dispatch::{Portable, Tuned};

            const STAGES: usize = $tableau.c.len();

            impl Coefficients for $name {
                const TABLEAU: Tableau = $tableau;
            }

            impl Method for $name {
                type Core<Y: Dynamics> = Dispatched<
                    RosenbrockCore<Y, Self, Tuned, STAGES>,
                    RosenbrockCore<Y, Self, Portable, STAGES>,
                >;

                #[cfg_attr(optimised, inline(always))]
                fn core<Y: Dynamics>(&self, portable: bool) -> Self::Core<Y> {
                    Dispatched::new(portable, RosenbrockCore::new, RosenbrockCore::new)
                }

                #[cfg(feature = "std")]
                fn in_lanes(&self, driver: impl $crate::step::lanes::LaneDriver) {
                    driver.run::<super::lanes::RosenbrockLanes<Self, STAGES>>();
                }
            }
        };
    };
}
use rosenbrock_method;
