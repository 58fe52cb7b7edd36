//! Putting into words why a reduced model does not hold.

use super::manifold::Point;
use super::system::ReducedSystem;
use crate::base::{Error, ErrorKind, Name};
use crate::model::compiled::Compiled;
use crate::model::reduced::Reduces;
use crate::model::reduced::limit::{Limit, Loss};
use crate::model::system::Coordinates;

#[derive(Clone, Copy, PartialEq)]
pub enum Trouble {
    NotFinite,
    Singular,
    NoRoot,
    Repels,
    Neutral,
    TooLarge,
    Restless,
    RestlessAfterFold,
    StartsAtFold,
    Fold,
    LastFold,
    FoldBackwards,
    Impasse,
    FoldedNode,
    FinalFoldedNode,
    FoldedSaddle,
    FoldedFocus,
    CanardPoint,
    Hopf,
    LosesStability,
    BranchPoint,
    FixedStep,
    Chatters,
    Negative,
}

impl Trouble {
    /// That of a signal that has passed zero, where no jump follows.
    pub fn of(loss: Loss, jumps: bool) -> Self {
        match loss {
            Loss::Fold if jumps => Self::CanardPoint,
            Loss::Fold => Self::Fold,
            Loss::Roots => Self::LastFold,
            Loss::Impasse => Self::Impasse,
            Loss::Stability => Self::LosesStability,
            Loss::Regularity => Self::Singular,
            Loss::Hopf => Self::Hopf,
        }
    }

    /// The error, with a variable and its value for the place.
    #[cold]
    #[inline]
    pub fn error(self, name: Name, value: f64) -> Error {
        use ErrorKind::*;
        let (kind, message) = match self {
            Self::NotFinite => (
                NotFinite,
                "with the epsilons at zero the equation for {name}, at {}, or its slope gives NaN or infinity; \
                 keep its arguments in their domains, and divide by no epsilon",
            ),
            Self::Singular => (
                SingularMatrix,
                "the fast equations do not determine {name}, as g_z is singular; check for a parameter that is \
                 zero, and if they conserve a sum, make that sum a slow variable",
            ),
            Self::NoRoot => (
                Inconsistent,
                "no value of {name} that satisfies the constraints was found from {}; give a closer first \
                 guess, or check that the constraints have a solution",
            ),
            Self::Repels => (
                NotAttracting,
                "the branch with {name} = {} is unstable, not attracting, so no solution follows it; start \
                 off it if another branch attracts, or solve the full model",
            ),
            Self::Neutral => (
                NotAttracting,
                "the branch with {name} = {} is neutral, not attracting: a fast oscillation about it never \
                 dies down; use .neutral(true) for the motion without it, or solve the full model",
            ),
            Self::TooLarge => (
                Unsuitable,
                "too many fast variables are coupled with {name} to tell whether their branch attracts; use \
                 .neutral(true) if you know that it does, or solve the full model",
            ),
            Self::Restless => (
                NotAttracting,
                "the fast flow from {name} = {} does not settle on a stable, attracting branch: it oscillates \
                 or runs away; solve the full model",
            ),
            Self::RestlessAfterFold => (
                NotAttracting,
                "from the end of the branch at {name} = {} the fast flow does not settle on a stable, \
                 attracting one: it oscillates or runs away; solve the full model",
            ),
            Self::StartsAtFold => (
                Fold,
                "the state lies on a fold of the slow manifold, at {name} = {}, where g_z is singular; start \
                 off it, or use .jumps(true)",
            ),
            Self::Fold => (
                Fold,
                "the reduced model reaches a fold of its slow manifold at {name} = {}, where the true \
                 solution jumps; follow it with .jumps(true), or solve the full model",
            ),
            Self::LastFold => (
                Fold,
                "the reduced model reaches a fold of its slow manifold at {name} = {}, where its two roots \
                 meet, and there is no other branch to jump to; solve the full model",
            ),
            Self::FoldBackwards => (
                Fold,
                "the reduced model reaches a fold of its slow manifold at {name} = {}, and no jump can be \
                 taken backwards in time; end the run before it",
            ),
            Self::Impasse => (
                Fold,
                "the constraints have a fold at {name} = {}, and no fast equation says where to jump; give \
                 that variable an epsilon times its derivative",
            ),
            Self::FoldedNode => (
                Fold,
                "the reduced model reaches a folded node at {name} = {}, with the eigenvalue ratio {}; the \
                 true solution makes small oscillations there and then jumps; follow it with .jumps(true), \
                 or solve the full model",
            ),
            Self::FinalFoldedNode => (
                Fold,
                "the reduced model reaches a folded node at {name} = {}, with the eigenvalue ratio {}, from \
                 which no jump can be taken; end the run before it, or solve the full model",
            ),
            Self::FoldedSaddle => (
                Fold,
                "the reduced model reaches a folded saddle at {name} = {}, with the eigenvalue ratio {}, along \
                 its canard; whether the true solution jumps or turns back depends on epsilon, so solve the \
                 full model",
            ),
            Self::FoldedFocus => (
                Fold,
                "the reduced model reaches a folded focus at {name} = {}, where the eigenvalues' ratio of \
                 real to imaginary part is {}; start a little beside this solution, or solve the full model",
            ),
            Self::CanardPoint => (
                Fold,
                "the fast flow does not leave the fold at {name} = {}, as at a canard point; solve the full \
                 model",
            ),
            Self::Hopf => (
                NotAttracting,
                "the branch loses its stability in a Hopf bifurcation at {name} = {}, and stops attracting; \
                 the true solution leaves it later and oscillates, so solve the full model",
            ),
            Self::LosesStability => (
                NotAttracting,
                "the branch loses its stability at {name} = {}, where an eigenvalue of g_z changes sign, and \
                 stops attracting; solve the full model",
            ),
            Self::BranchPoint => (
                NotAttracting,
                "the branch loses its stability at {name} = {}, where it meets another and stops attracting; \
                 if one of them is a constant at which that variable rests, use .jumps(true), and else solve \
                 the full model",
            ),
            Self::FixedStep => (
                NoConvergence,
                "a step of the fixed size cannot follow the branch from {name} = {}, which may end in a fold; \
                 shorten the step or let the solver choose it",
            ),
            Self::Chatters => (
                Chattering,
                "jumps of {name}, at {}, pile up with no time between them; smooth the switch in its \
                 equation, or solve the full model",
            ),
            Self::Negative => (
                Unsuitable,
                "{name} is declared #[nonnegative], but the slow manifold takes it below zero; solve the full \
                 model, which holds it there",
            ),
        };
        Error::new(kind, message).about(name).with([value])
    }
}

impl<E: Reduces<F, Limit = L>, L: Limit<Written = E, Real = E::Real>, const F: bool>
    ReducedSystem<E, F>
{
    #[cold]
    pub fn report(&self, trouble: Trouble, variable: usize, t: f64, u: &Point<L>) -> Error {
        trouble.error(Compiled::<E>::name(variable), self.manifold.state(t, u)[variable])
    }

    /// The error for a trouble with a signal's block, with advice that applies.
    #[cold]
    pub fn report_signal(&self, trouble: Trouble, signal: usize, t: f64, u: &Point<L>) -> Error {
        let own = L::LAYOUT.signal(signal);
        let trouble = match (trouble, own.loss) {
            (Trouble::StartsAtFold, Loss::Fold) if !self.reduced.jumps => trouble,
            (Trouble::StartsAtFold, loss) => Trouble::of(loss, true),
            _ => trouble,
        };
        self.report(trouble, own.variable, t, u)
    }
}
