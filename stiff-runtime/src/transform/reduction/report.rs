//! Putting into words why a reduced model does not hold.

use super::form::{Form, Point};
use crate::base::{Error, ErrorKind};
use crate::scalar::first_not_finite;

#[derive(Clone, Copy, PartialEq)]
pub enum Trouble {
    /// `g_z` is singular, or `g` is not finite.
    Singular,
    NoRoot,
    Repels,
    Restless,
    RestlessAfterFold,
    StartsAtFold,
    Fold,
    FoldBackwards,
    NoLanding,
    LosesStability,
    BranchPoint,
    FixedStep,
    Chatters,
}

impl Form {
    /// The error for a trouble in a block, with the first of its variables for the place.
    #[cold]
    #[inline]
    pub fn report(&self, trouble: Trouble, point: &Point, block: usize) -> Error {
        let own = self.layout.block(block).coordinates;
        let (_, slopes, _) = self.pencil(point, block);
        let is_finite = |values: &[f64]| first_not_finite(values).is_none();
        let (kind, message) = match trouble {
            Trouble::Singular
                if !is_finite(slopes)
                    || (point.signs[block] != 0.0 && !is_finite(&point.rates[own.clone()])) =>
            {
                (
                    ErrorKind::NotFinite,
                    "with the epsilons at zero the equation for {name}, at {}, or its slope gives \
                     NaN or infinity; keep its arguments in their domains, and divide by no epsilon",
                )
            }
            Trouble::Singular => (
                ErrorKind::SingularMatrix,
                "the fast equations do not determine {name}, as g_z is singular; check for a \
                 parameter that is zero, and if they conserve a sum, make that sum a slow variable",
            ),
            Trouble::NoRoot => (
                ErrorKind::Inconsistent,
                "no value of {name} that satisfies the constraints was found from {}; give a closer \
                 first guess, or check that the constraints have a solution",
            ),
            Trouble::Repels => (
                ErrorKind::NotAttracting,
                "the branch with {name} = {} is unstable, not attracting, so no solution follows \
                 it; start off it if another branch attracts, or solve the full model",
            ),
            Trouble::Restless => (
                ErrorKind::NotAttracting,
                "the fast flow from {name} = {} does not settle on a stable, attracting branch: it \
                 oscillates or runs away; solve the full model",
            ),
            Trouble::RestlessAfterFold => (
                ErrorKind::NotAttracting,
                "from the fold at {name} = {} the fast flow does not settle on a stable, attracting \
                 branch: it oscillates or runs away; solve the full model",
            ),
            Trouble::Fold | Trouble::StartsAtFold if self.is_algebraic(block) => (
                ErrorKind::Fold,
                "the constraints have a fold at {name} = {}, and no fast equation says where to \
                 jump; give that variable an epsilon times its derivative",
            ),
            Trouble::StartsAtFold => (
                ErrorKind::Fold,
                "the state lies on a fold of the slow manifold, at {name} = {}, where g_z is \
                 singular; start off it, or use .jumps(true)",
            ),
            Trouble::Fold => (
                ErrorKind::Fold,
                "the reduced model reaches a fold of its slow manifold at {name} = {}, where the \
                 true solution jumps; follow it with .jumps(true), or solve the full model",
            ),
            Trouble::FoldBackwards => (
                ErrorKind::Fold,
                "the reduced model reaches a fold of its slow manifold at {name} = {}, and no jump \
                 can be taken backwards in time; end the run before it",
            ),
            Trouble::NoLanding => (
                ErrorKind::Fold,
                "the fast flow does not leave the fold at {name} = {}, as at a canard point; solve \
                 the full model",
            ),
            Trouble::LosesStability if self.is_algebraic(block) => {
                return self.report(Trouble::Singular, point, block);
            }
            Trouble::LosesStability if self.oscillates(point, block) => (
                ErrorKind::NotAttracting,
                "the branch loses its stability in a Hopf bifurcation at {name} = {}, and stops \
                 attracting; the true solution leaves it later and oscillates, so solve the full model",
            ),
            Trouble::LosesStability => (
                ErrorKind::NotAttracting,
                "the branch loses its stability at {name} = {}, where an eigenvalue of g_z changes \
                 sign, and stops attracting; solve the full model",
            ),
            Trouble::BranchPoint => (
                ErrorKind::NotAttracting,
                "the branch loses its stability at {name} = {}, where it meets another and stops \
                 attracting; which one the true solution takes depends on epsilon, so solve the \
                 full model",
            ),
            Trouble::FixedStep => (
                ErrorKind::NoConvergence,
                "a step of the fixed size cannot follow the branch from {name} = {}, which may end \
                 in a fold; shorten the step or let the solver choose it",
            ),
            Trouble::Chatters => (
                ErrorKind::Chattering,
                "jumps of {name}, at {}, pile up with no time between them; smooth the switch in \
                 its equation, or solve the full model",
            ),
        };
        Error::new(kind, message).about(self.name(own.start)).with([point.v[own.start]])
    }
}
