//! The choice of step sizes from error estimates.

use crate::knob;

/// Gustafsson's predictive controller (Hairer and Wanner, section IV.8), on logarithms to base 2.
#[derive(Clone, Copy, Default)]
pub struct Controller {
    /// The logarithms of the last accepted step's size and error, and the order of that error.
    last: Option<(f64, f64, usize)>,
    was_rejected: bool,
}

impl Controller {
    /// The factor for the next step size after an accepted step.
    #[inline]
    pub fn accept(&mut self, size: f64, error: f64, order: usize) -> f64 {
        let (size, error) = (log2(size.abs()), log2(error.max(1e-30)));
        let exponent = 1.0 / order as f64;
        let mut change = knob(21, -0.2) - error * exponent;
        let mut most = knob(22, 6.0);
        if let Some((last_size, last_error, last_order)) = self.last {
            most = knob(23, 3.0);
            if last_order == order {
                let trend =
                    (size - last_size) + (last_error.max(-7.0) - error.max(-7.0)) * exponent;
                change += if trend < 0.0 { knob(24, 1.0) * trend } else { knob(25, 0.0) * trend };
            }
        }
        if core::mem::take(&mut self.was_rejected) {
            most = 0.0;
        }
        self.last = Some((size, error, order));
        exp2(change.clamp(-2.3, most))
    }

    /// The factor for the next try after a step with an error above one.
    #[inline]
    pub fn reject(&mut self, error: f64, order: usize) -> f64 {
        // A second rejection, or one at the start, means that the error does not follow its order.
        let is_wary = self.was_rejected || self.last.is_none();
        self.was_rejected = true;
        let order = if is_wary { (order as f64 * knob(26, 0.5)).max(1.0) } else { order as f64 };
        exp2((knob(27, -0.25) - log2(error.min(1e100)) / order).max(if is_wary {
            -7.0
        } else {
            -2.3
        }))
    }

    /// Notes a step that failed outright.
    pub fn fail(&mut self) {
        self.was_rejected = true;
    }
}

/// Within 0.008 for positive normal numbers: ample for a step size, and the same on every machine.
#[inline(always)]
pub fn log2(x: f64) -> f64 {
    let bits = x.to_bits();
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits()) - 1.0;
    ((bits >> 52) as i32 - 1023) as f64 + fraction * (1.3466 - 0.3466 * fraction)
}

/// Within 0.3%, and exact at whole numbers, for arguments of magnitude below 1000.
#[inline(always)]
pub fn exp2(x: f64) -> f64 {
    let biased = x + 1023.0;
    let whole = biased as i32;
    let fraction = biased - f64::from(whole);
    f64::from_bits((whole as u64) << 52) * (1.0 + fraction * (0.6602 + 0.3398 * fraction))
}

#[cfg(test)]
mod tests {
    #[test]
    fn cheap_powers_keep_their_bounds() {
        for k in -4000..4000 {
            let x = f64::from(k) * 0.0173;
            assert!((super::exp2(x) / x.exp2() - 1.0).abs() < 0.003);
            assert!((super::log2(x.exp2()) - x).abs() < 0.008);
        }
    }
}
