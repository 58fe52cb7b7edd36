use stiff::prelude::*;

sp_system! {
    struct Fields {
        param yield = 1, rate = 2, self = 3, true = 4;
        epsilon try = 0.1;
        table box = [(0, 1)];
        state if, async[2];
        output final = if;
        try * der(if) = yield + rate + self + true + box(t);
        for i in 0..2 { der(async[i]) = 1; }
    }
}

sp_system! {
    struct Self {
        state y;
        der(y) = 1;
    }
}

sp_system! {
    struct Path {
        state y;
        der(y) = self::_;
    }
}

fn main() {
    let model = Fields::default();
    let _ = Solver::new().solve_end(&model, model.initial_state(), 0.0..1.0);
    let _ = Path::default();
}
