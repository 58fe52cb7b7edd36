//! The model compiler behind `stiff::sp_system!`.
