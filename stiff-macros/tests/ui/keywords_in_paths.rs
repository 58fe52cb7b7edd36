use stiff::prelude::*;

sp_system! {
    struct Paths {
        extern fn f(x) = self::type;
        state y;
        der(y) = self::gen * f(1);
    }
}

fn main() {
    let _ = Paths::default();
}
