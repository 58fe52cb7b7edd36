//! Turns a peer's solve into offers for the coordinator.

use std::ops::Range;

use protocol::{Offer, along};

use crate::{Equations, check};

/// One integration from a fresh start.
pub struct Job<'a, E> {
    pub equations: E,
    /// The start on entry, the end on return.
    pub state: &'a mut [f64],
    pub span: Range<f64>,
    pub rtol: f64,
    pub atol: f64,
}

/// Offers the standard run of `E` and, where it has one, its restart workload.
///
/// `prepare` is not timed: whatever memory the solve that it returns owns is used again.
///
/// # Panics
/// If the Jacobian of `E` is wrong, since that would slow the peer down and flatter us.
pub fn offers<E: Equations, S>(method: &str, prepare: impl Fn() -> S) -> Vec<Offer>
where
    S: FnMut(Job<E>) -> Result<(), String> + 'static,
{
    if E::HAS_JACOBIAN {
        check::jacobian::<E>();
    }

    let (mut solve, start) = (prepare(), E::start());
    let mut state = start.clone();
    let mut offers = vec![Offer::new(method, E::CASE.name, move |rtol, end| {
        state.copy_from_slice(&start);
        let atol = rtol * E::CASE.atol_over_rtol;
        let Range { start, end: last } = E::CASE.span;
        let time = |stretch: usize| start + (last - start) * stretch as f64 / E::STRETCHES as f64;
        for span in (0..E::STRETCHES).map(|stretch| time(stretch)..time(stretch + 1)) {
            solve(Job {
                equations: E::STANDARD.within(&span),
                state: &mut state,
                span,
                rtol,
                atol,
            })?;
        }
        end.extend((0..E::CASE.reference.len()).map(|index| state[E::position(index)]));
        Ok(())
    })];

    let mut solve = prepare();
    offers.push(Offer::new(along::REFERENCE, &along::name(&E::CASE), move |rtol, states| {
        let (mut state, mut from, atol) =
            (E::start(), E::CASE.span.start, rtol * E::CASE.atol_over_rtol);
        for to in along::times(&E::CASE) {
            solve(Job { equations: E::STANDARD, state: &mut state, span: from..to, rtol, atol })?;
            states.extend((0..E::CASE.reference.len()).map(|index| state[E::position(index)]));
            from = to;
        }
        Ok(())
    }));

    if let Some(restart) = E::RESTART {
        let (mut solve, cells) = (prepare(), restart.cells());
        let mut state = E::start();
        offers.push(Offer::new(method, restart.name, move |rtol, ends| {
            let atol = rtol * E::CASE.atol_over_rtol;
            for cell in &cells {
                for (index, &value) in cell.start.iter().enumerate() {
                    state[E::position(index)] = value;
                }
                let equations = E::STANDARD.with_rate_factor(cell.rate_factor);
                solve(Job {
                    equations,
                    state: &mut state,
                    span: restart.span.clone(),
                    rtol,
                    atol,
                })?;
                ends.extend((0..E::SIZE).map(|index| state[E::position(index)]));
            }
            Ok(())
        }));
    }
    offers
}
