//! Cheap logarithms and powers, for step sizes.

use super::Lanes;

/// Within 0.008, which is ample for a step size, and the same on every machine. Zero gives -1023.
#[cfg_attr(optimised, inline(always))]
pub fn log2(x: f64) -> f64 {
    let bits = x.to_bits();
    let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits());
    ((bits >> 52 & 0x7ff) as i32 - 1023) as f64 + log2_of_mantissa(mantissa)
}

#[cfg_attr(optimised, inline(always))]
pub fn log2_of_mantissa<L: Lanes>(mantissa: L) -> L {
    let fraction = mantissa - mantissa.number(1.0);
    fraction * mantissa.mul_plus(mantissa.number(-0.3466), mantissa.number(1.6932))
}

/// Adding this rounds to a whole number, and leaves in the low bits the exponent field of its power of two.
pub const EXPONENT_ROUNDER: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;

/// Within 0.3%, and exact at whole numbers, for arguments of magnitude below 1000.
#[cfg_attr(optimised, inline(always))]
pub fn exp2(x: f64) -> f64 {
    let biased = x + EXPONENT_ROUNDER;
    f64::from_bits(biased.to_bits() << 52) * exp2_of_fraction(x - (biased - EXPONENT_ROUNDER))
}

/// For arguments between -1/2 and 1/2.
#[cfg_attr(optimised, inline(always))]
pub fn exp2_of_fraction<L: Lanes>(x: L) -> L {
    (x * x).mul_plus(x.number(0.2402), x.mul_plus(x.number(0.7036), x.number(1.0)))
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
