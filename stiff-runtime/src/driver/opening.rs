//! What earlier restarts say about the first step after the next.
//!
//! A host that disturbs a run at every call disturbs it alike. Where the step that was wanted fails, the error of a
//! layer hardly falls with the step, and the controller would take many tries to find what served last time.

/// After a failure, the first step that passed is tried at once in so many restarts, this much longer each time.
const WARY_RESTARTS: u8 = 3;
const GROWTH: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Opening {
    /// The first step that passed after the last restart at which one failed.
    size: f64,
    wary_restarts: u8,
    /// Whether no step has passed since the host's change, and whether one has failed.
    pub is_under_way: bool,
    has_failed: bool,
}

impl Opening {
    pub const NEW: Self =
        Self { size: f64::INFINITY, wary_restarts: 0, is_under_way: false, has_failed: false };

    /// The first step to try, if `wanted` is what the run had come to.
    pub fn first_try(&mut self, wanted: f64) -> f64 {
        self.is_under_way = true;
        if self.wary_restarts == 0 {
            return wanted;
        }
        (self.wary_restarts, self.size) = (self.wary_restarts - 1, GROWTH * self.size);
        wanted.min(self.size)
    }

    /// The next to try after a failure, if the controller asks for `proposed`.
    pub fn next_try(&mut self, proposed: f64) -> f64 {
        let is_first = !core::mem::replace(&mut self.has_failed, true);
        if is_first { proposed.min(self.size) } else { proposed }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn note_step(&mut self, size: f64) {
        if core::mem::take(&mut self.is_under_way) && core::mem::take(&mut self.has_failed) {
            (self.size, self.wary_restarts) = (size, WARY_RESTARTS);
        }
    }
}
