stiff::sp_system! {
    /// A toy mechanism for smog, in ppb and seconds. Its coefficients have the usual sizes, and are
    /// not for research.
    ///
    /// Imported from smog.def.
    pub struct Smog {
        /// Turns the units of the initial values into those of the concentrations.
        #[allow(unused)] param CFACTOR = 1;
        param TEMP = 298;

        #[nonnegative] state NO = 15;
        #[nonnegative] state NO2 = 35;
        #[nonnegative] state O3 = 20;
        #[nonnegative] state HNO3 = 0;
        #[nonnegative] state OH = 0;
        #[nonnegative] state HO2 = 0;
        /// Volatile organic compounds
        #[nonnegative] state VOC = 300;

        fn ARR_ab(a, b) = a * exp(-b / TEMP);

        /// From -1 at sunrise to 1 at sunset.
        let day_phase = 24 * (t / 86400 - floor(t / 86400) - 0.5) / 7.5;
        let SUN = if abs(day_phase) < 1 { cos(pi / 2 * day_phase^2)^2 } else { 0 };

        /// 1
        reaction NO2 -> NO + O3, 0.008 * SUN;
        /// 2
        reaction NO + O3 -> NO2, ARR_ab(0.044, 1370);
        /// 3
        reaction O3 -> 2*OH, 3e-6 * SUN;
        /// 4
        reaction VOC + OH -> 1.5*HO2, 0.1;
        /// 5
        reaction HO2 + NO -> OH + NO2, 0.2;
        /// 6
        reaction OH + NO2 -> HNO3, 0.3;
        /// 7
        reaction 2*HO2 -> 0, 0.1;
    }
}
