use crate::support::{assert_close, solved};
use stiff::nalgebra::DMatrix;
use stiff::prelude::*;

#[test]
fn left_minus_right_is_mass_minus_phi() {
    sp_system! {
        struct Forms {
            param c = 2, r = 4;
            state a = 1, b = 2, d = 3, w = 5;
            let tau = r * c, current = c * der(b - 3*a);
            der(d)/r = a - der(a) + if c > 0 { der(b) } else { der(b)/0 };
            current + a = 0;
            b = tau * (der(d) + t) + der(d);
            a + b = w;
        }
    }
    let model = Forms::default();
    let mass = [1., -1., 0.25, 0., -6., 2., 0., 0., 0., 0., -9., 0., 0., 0., 0., 0.];
    assert_eq!(model.mass_matrix(), DMatrix::from_row_slice(4, 4, &mass));
    assert_eq!(model.rhs(0.5, &model.initial_state()).as_slice(), [1.0, -1.0, 2.0, 2.0]);
}

#[test]
fn a_fast_equation_is_multiplied_through() {
    sp_system! {
        struct Divided {
            epsilon eps = 0.5, delta = 0.25;
            slow y = 1;
            fast z = 2, w = 3, v = 4;
            der(y) = -z;
            der(z) = (y - z)/eps + 3;
            der(w) = z/eps - 1/(eps * delta) * w;
            der(v) = if y > 0 { -v * eps^-2 } else { v };
        }
    }
    let model = Divided::default();
    assert_eq!(model.mass_matrix().diagonal().as_slice(), [1.0, 0.5, 0.125, 0.25]);
    assert_eq!(model.rhs(0.0, &model.initial_state()).as_slice(), [-2.0, 0.5, -2.5, -4.0]);
    let end = solved(&Divided { eps: 0.0, ..model }, 1.0);
    let decay = (-1f64).exp();
    assert_close(end.as_slice(), &[decay, decay, 0.25 * decay, 0.0], 1e-8);
}

#[test]
fn equations_come_in_any_order() {
    sp_system! {
        struct Shuffled {
            algebraic w;
            slow y = 1;
            state a = 1, b, c;
            der(a) + der(b) + der(c) = 0;
            der(y) = -w;
            der(c) = a;
            2 * y = w;
            der(a) = -3 * a;
        }
    }
    let (y, a) = ((-2f64).exp(), (-3f64).exp());
    let expected = [2.0 * y, y, a, 2.0 * (1.0 - a) / 3.0, (1.0 - a) / 3.0];
    assert_close(solved(&Shuffled {}, 1.0).as_slice(), &expected, 1e-8);
}

/// The capacitor's two rows of `M` have rank 1, which leaves room for the source's constraint.
#[test]
fn a_source_may_drive_a_floating_capacitor() {
    sp_system! {
        struct HighPass {
            param c = 1;
            state u1, u2, current;
            c * der(u1 - u2) = current;
            c * der(u2 - u1) + u2 = 0;
            u1 = t;
        }
    }
    let u2 = 1.0 - (-1f64).exp();
    assert_close(solved(&HighPass::default(), 1.0).as_slice(), &[1.0, u2, u2], 1e-8);
}
