//! Each folder of the runtime imports only those before it.

use std::fs;
use std::path::Path;

/// The first two are the crate `stiff-scalars`.
const LAYERS: [&str; 12] = [
    "scalar",
    "storage",
    "base",
    "linear",
    "model",
    "step",
    "method",
    "driver",
    "solve",
    "transform",
    "analysis",
    "io",
];

/// The paths in `folder` that lead outside the `allowed` layers. It lies `depth` folders below `src`.
fn violations(folder: &Path, allowed: &[&str], depth: usize) -> Vec<String> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(violations(&path, allowed, depth + 1));
            continue;
        }
        let to_root = "super::".repeat(depth + usize::from(!path.ends_with("mod.rs")));
        let text = fs::read_to_string(&path).unwrap();
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            // The root's re-exports would hide a layer, so a path must name one. `__private` is
            // for the code that macros write into a user's crate.
            let is_allowed = |rest: &str| {
                let first = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                allowed.contains(&first) || first.starts_with("__")
            };
            if line.contains(&to_root) || !line.split("crate::").skip(1).all(is_allowed) {
                found.push(format!("{}: {}", path.display(), line.trim()));
            }
        }
    }
    found
}

#[test]
fn no_layer_imports_a_later_one() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let check = |layer: usize| violations(&source.join(LAYERS[layer]), &LAYERS[..=layer], 1);
    let found: Vec<String> = (2..LAYERS.len()).flat_map(check).collect();
    assert!(found.is_empty(), "{found:#?}");
    assert!(!violations(&source.join("driver"), &LAYERS[..5], 1).is_empty(), "the check is blind");
}
