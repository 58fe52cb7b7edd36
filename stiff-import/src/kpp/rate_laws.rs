//! The functions and the sun that KPP supplies, as its manual defines them.

use super::formulas::Names;
use crate::draft::expr::{Expr, Symbol, builtin, choose, compare, exp, power};
use crate::draft::{Draft, Role};
use crate::error::{Error, Place, quote};

/// Each with its number of arguments.
#[rustfmt::skip]
const LAWS: [(&str, usize); 11] = [
    ("ARR", 3), ("ARR_abc", 3), ("ARR_ab", 2), ("ARR_ac", 2), ("ARR2", 2), ("EP2", 6), ("EP3", 4), ("FALL", 7),
    ("k_3rd", 7), ("k_3rd_iupac", 7), ("k_arr", 3),
];
/// KPP's own rounding of 1/298.15.
const INVERSE_ROOM_TEMPERATURE: f64 = 3.3540e-3;

pub fn exists(key: &str) -> bool {
    LAWS.iter().any(|law| law.0.eq_ignore_ascii_case(key))
}

pub fn call(
    key: &str,
    arguments: Vec<Expr>,
    place: &Place,
    names: &mut Names,
) -> Result<Expr, Error> {
    match LAWS.iter().find(|law| law.0.eq_ignore_ascii_case(key)) {
        Some(&(name, count)) if count == arguments.len() => {
            Ok(Expr::Call(law(name, place, names), arguments))
        }
        _ => {
            Err(place.error(format!("{} does not take {} arguments", quote(key), arguments.len())))
        }
    }
}

fn law(name: &'static str, place: &Place, names: &mut Names) -> Symbol {
    if let Some(&symbol) = names.rate_laws.get(name) {
        return symbol;
    }
    let symbol = if name.starts_with("k_") {
        of_given_temperature(name, names.draft)
    } else {
        of_temp(name, place, names)
    };
    names.rate_laws.insert(name, symbol);
    symbol
}

/// The broadening of a falloff curve.
fn broadened(center: Symbol, ratio: Expr, width: Expr) -> Expr {
    power(center, 1.0 / (1.0 + power(builtin("log10", ratio) / width, 2.0)))
}

fn of_temp(name: &'static str, place: &Place, names: &mut Names) -> Symbol {
    let temperature = names.variable("TEMP", "TEMP", place);
    // A million parts per million.
    let air = if name.starts_with("ARR") {
        0.0.into()
    } else {
        names.variable("CFACTOR", "CFACTOR", place) * 1e6
    };
    let ab = |a: Symbol, b: Symbol| a * exp(-(b / temperature.clone()));
    let c = |c: Symbol| power(temperature.clone() / 300.0, c);
    let (draft, head) = (&mut *names.draft, (name, ""));
    match name {
        "ARR_ab" => draft.function(head, ["a", "b"], |[a, b]| ab(a, b)),
        "ARR_ac" => draft.function(head, ["a", "c"], |[a, own]| a * c(own)),
        "ARR2" => draft.function(head, ["a", "b"], |[a, b]| a * exp(b / temperature.clone())),
        "EP2" => draft.function(
            head,
            ["a0", "c0", "a2", "c2", "a3", "c3"],
            |[a0, c0, a2, c2, a3, c3]| {
                let low = ab(a3, c3) * air;
                ab(a0, c0) + low.clone() / (1.0 + low / ab(a2, c2))
            },
        ),
        "EP3" => draft.function(head, ["a1", "c1", "a2", "c2"], |[a1, c1, a2, c2]| {
            ab(a1, c1) + ab(a2, c2) * air
        }),
        "FALL" => {
            let curve = falloff(draft, "falloff", |_| 1.0.into());
            draft.function(
                head,
                ["a0", "b0", "c0", "a1", "b1", "c1", "cf"],
                |[a0, b0, c0, a1, b1, c1, cf]| {
                    Expr::Call(curve, vec![ab(a0, b0) * c(c0) * air, ab(a1, b1) * c(c1), cf.into()])
                },
            )
        }
        _ => draft.function(head, ["a", "b", "c"], |[a, b, own]| ab(a, b) * c(own)),
    }
}

fn falloff(draft: &mut Draft, name: &str, width: fn(Symbol) -> Expr) -> Symbol {
    draft.function(
        (name, "Between the limits of low and high pressure."),
        ["low", "high", "center"],
        |[low, high, center]| {
            low / (1.0 + low / high) * broadened(center, low / high, width(center))
        },
    )
}

fn of_given_temperature(name: &'static str, draft: &mut Draft) -> Symbol {
    let curve = match name {
        "k_3rd" => falloff(draft, "falloff_jpl", |_| 1.0.into()),
        "k_3rd_iupac" => {
            falloff(draft, "falloff_iupac", |center| 0.75 - 1.27 * builtin("log10", center))
        }
        _ => {
            return draft.function((name, ""), ["k_298", "slope", "temp"], |[k, slope, temp]| {
                k * exp(slope * (1.0 / temp - INVERSE_ROOM_TEMPERATURE))
            });
        }
    };
    draft.function(
        (name, ""),
        ["temp", "air", "k0", "n", "k_inf", "m", "fc"],
        |[temp, air, k0, n, k_inf, m, fc]| {
            Expr::Call(
                curve,
                vec![k0 * power(300.0 / temp, n) * air, k_inf * power(300.0 / temp, m), fc.into()],
            )
        },
    )
}

/// One at noon, and zero from 19:30 to 4:30. Time is in seconds.
pub fn sun(draft: &mut Draft) -> Role {
    const HALF_DAYLIGHT_HOURS: f64 = 7.5;
    let days = Expr::Time / 86400.0;
    let from_noon = 24.0 * (days.clone() - builtin("floor", days) - 0.5) / HALF_DAYLIGHT_HOURS;
    let phase =
        draft.helper("day_phase", "From -1 at sunrise to 1 at sunset.", Role::Let(from_noon));
    let light =
        power(builtin("cos", Expr::from(std::f64::consts::PI) / 2.0 * power(phase, 2.0)), 2.0);
    Role::Let(choose(compare(builtin("abs", phase), "<", 1.0), light, 0.0))
}
