//! The mechanism of [`pollu`](crate::pollu) as reactions, marked as `Solver::advise` says.
//!
//! The radical `ch3o` is left slow: at the start there is no `no2`, and nothing else would end the radicals' chain.

stiff::sp_system! {
    /// Verwer's smog chemistry (1994), in ppm and minutes.
    pub struct Smog {
        state no2, no = 0.2, o3 = 0.04, hcho = 0.1, co = 0.3, ald = 0.01, co2, pan, hno3;
        state so2 = 0.007, so4, ch3o, n2o5;
        #[quasi_steady]
        state o3p, o1d, oh, ho2, meo2, c2o3, no3;

        reaction no2 -> no + o3p, 0.35;
        reaction no + o3 -> no2, 26.6;
        reaction ho2 + no -> no2 + oh, 1.23e4;
        reaction hcho -> 2*ho2 + co, 8.6e-4;
        reaction hcho -> co, 8.2e-4;
        reaction hcho + oh -> ho2 + co, 1.5e4;
        reaction ald -> meo2 + ho2 + co, 1.3e-4;
        reaction ald + oh -> c2o3, 2.4e4;
        reaction c2o3 + no -> no2 + meo2 + co2, 1.65e4;
        reaction c2o3 + no2 <-> pan, 9e3, 0.022;
        reaction meo2 + no -> ch3o + no2, 1.2e4;
        reaction ch3o -> hcho + ho2, 1.88;
        reaction no2 + oh -> hno3, 1.63e4;
        reaction o3p <-> o3, 4.8e6, 0.0175;
        reaction o3 -> o1d, 3.5e-4;
        reaction o1d -> 2*oh, 1e8;
        reaction o1d -> o3p, 4.44e11;
        reaction so2 + oh -> so4 + ho2, 1.24e3;
        reaction no3 -> no, 2.1;
        reaction no3 -> no2 + o3p, 5.78;
        reaction no2 + o3 -> no3, 0.0474;
        reaction no3 + no2 <-> n2o5, 1.78e3, 3.12;
    }
}
