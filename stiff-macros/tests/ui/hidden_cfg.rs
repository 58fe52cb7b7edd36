use stiff::prelude::*;

sp_system! {
    struct Variable {
        #[cfg_attr(all(), cfg(any()))]
        state y;
        der(y) = 1;
    }
}

sp_system! {
    struct Nested {
        #[cfg_attr(all(), doc = "A rate.", cfg_attr(not(any()), allow(unused), r#cfg(any())))]
        param a = 1, b = 2;
        state y;
        der(y) = a + b;
    }
}

sp_system! {
    #[cfg_attr(all(), cfg(any()))]
    struct Whole {
        state y;
        #[cfg_attr(all(), cfg(any()))]
        der(y) = 1;
    }
}

macro_rules! with {
    ($attribute:meta) => {
        sp_system! {
            struct Fragment {
                state y;
                #[cfg_attr(all(), $attribute)]
                output twice = 2 * y;
                der(y) = 1;
            }
        }
    };
}
with!(cfg(any()));

fn main() {
    let model = Variable::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
    let _ = (Nested::default().a, Whole::default());
    let model = Fragment::default();
    let _ = model.outputs(0.0, &model.initial_state()).twice;
}
