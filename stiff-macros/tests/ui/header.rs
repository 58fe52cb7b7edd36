use stiff::prelude::*;

sp_system! {
    state y;
    der(y) = 1;
}

sp_system! {
    struct Empty {}
}

sp_system! {
    struct One {
        state y;
        der(y) = 1;
    }
    struct Two {}
}

sp_system! {
    #[precision(f16)]
    struct Half {
        state y;
        der(y) = 1;
    }
}

sp_system! {
    #[precision(f32)]
    struct Single {
        state y = 1e60;
        der(y) = 1;
    }
}

fn main() {
    let _ = (Empty::default(), One::default(), Half::default(), Single::default());
}
