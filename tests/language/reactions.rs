use crate::support::assert_derivatives;
use stiff::prelude::*;

sp_system! {
    struct Network {
        param k = 2, bath = 3, share = 0.25;
        state a = 5, heat = 1, b = 7, c[2] = [11, 4], catalyst = 2;
        reaction 2*b -> b + c[0], k;
        reaction a + bath <-> 2*c[1], k * heat, 0.5;
        reaction 0 -> a, 1 + t;
        reaction 0.5*c[1] + catalyst -> share*b + catalyst, 1;
        der(heat) = -a;
        for i in 0..2 {
            reaction c[i] -> 0, i + 1;
        }
    }
}

#[test]
fn rates_follow_mass_action() {
    let model = Network::default();
    let (pairing, binding, feed, split) = (2.0 * 49.0, 2.0 * 15.0 - 0.5 * 16.0, 1.5, 2.0 * 2.0);
    let expected = [
        feed - binding,
        -5.0,
        0.25 * split - pairing,
        pairing - 11.0,
        2.0 * binding - 0.5 * split - 8.0,
        0.0,
    ];
    assert_eq!(model.rhs(0.5, &model.initial_state()).as_slice(), expected);
    assert!(model.mass_matrix().is_identity(0.0));
    assert_derivatives(&model, 0.5, &model.initial_state());
}
