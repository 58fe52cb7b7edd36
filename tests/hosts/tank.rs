// A model with closed forms, and with a way into each kind of failure.
stiff::sp_system! {
    struct Tank {
        param inflow = 0, drain = 1, full = 100, growth = 0, poison = 0, first = 2, alarms = 0, square = 4;
        extern fn checked(x) = self::checked, derivative = self::checked;
        state level = 1, second[2] = |i| first * (i + 1);
        algebraic root = 1;
        der(level) = inflow - drain * level + growth * level^2 + checked(poison * t);
        for i in 0..2 { der(second[i]) = -second[i]; }
        root^2 = square;
        output outflow = drain * level;
        event overflow: level > full => { alarms = alarms + 1; stop; }
    }
}

fn checked(x: f64) -> f64 {
    assert!(x <= 0.0, "poisoned");
    0.0
}
