//! Exponential fitting: methods that are exact on the decays and oscillations they are fitted to.
//!
//! All three solve `u' = M⁻¹ phi` with dense matrices, so they suit models of up to about a hundred
//! variables, and refuse an epsilon of zero and algebraic variables.
//!
//! ```
//! use stiff::exponential::Exprb43;
//! use stiff::prelude::*;
//!
//! sp_system! {
//!     struct Spring {
//!         state x = 1, v;
//!         der(x) = v;
//!         der(v) = -1e4 * x;
//!     }
//! }
//!
//! let model = Spring::default();
//! let one_step = Solver::new().method(Exprb43).fixed_step_size(1.0);
//! let end = one_step.solve_end(&model, model.initial_state(), 0.0..1.0)?;
//! assert!((end.x - 100.0_f64.cos()).abs() < 1e-12);
//! # Ok::<(), stiff::Error>(())
//! ```

mod adams;
mod exprb43;
mod fitted;
pub(crate) mod linear_part;
pub(crate) mod phi;
mod response;
mod term;

pub use adams::Adams;
pub use exprb43::Exprb43;
pub use fitted::Fitted;
pub use linear_part::linear_part;
pub use phi::{phi, phi_matrix};

use crate::step::newton::StoppingRule;

/// When an iteration within a step ends. Errors are estimated from differences of results, so each
/// result must be far within tolerance, and a fast measured contraction rate is not trusted.
const STOPPING_RULE: StoppingRule = StoppingRule { goal: 1e-4, limit: 12, least_rate: 0.5 };
