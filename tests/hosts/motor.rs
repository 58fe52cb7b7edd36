// In single precision. Its limit is `w = 1 - exp(-t)` and `i = 1 - w`.
stiff::sp_system! {
    #[precision(f32)]
    struct Motor {
        epsilon eps = 0.2;
        param voltage = 3;
        slow w;
        fast i;
        der(w) = i;
        eps * der(i) = voltage - w - i;
    }
}
