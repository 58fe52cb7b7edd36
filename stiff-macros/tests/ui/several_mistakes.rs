use stiff::prelude::*;

sp_system! {
    struct First {
        epsilon eps = 1e-3;
        param k[2] = [1, 2, 3];
        slow y = 1;
        fast z;
        state u[3];
        der(y) = -y**2 + log(z);
        der(z) = y - z;
        for i in 0..3 {
            der(u[i]) = k[0] * u[i - 1];
        }
    }
}

fn main() {
    let model = First::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0).map(|end| end.y);
}
