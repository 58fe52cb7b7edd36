#![deny(warnings)]

use stiff::prelude::*;

sp_system! {
    pub struct Decay {
        param k = 1, forgotten = 2, _spare = 3;
        #[allow(unused)]
        param label = 4;
        state y = 1;
        der(y) = -k * y;
    }
}

fn main() {}
