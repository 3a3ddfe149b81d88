//! The seeds of the fuzz targets, and each input that once broke one.

use std::{fs, path::Path};

use vestibule::test_hooks::fuzz;

#[test]
fn every_kept_input_passes_its_target() {
    for (name, target) in [("saml", fuzz::saml as fn(&[u8])), ("scim", fuzz::scim), ("import", fuzz::import)] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/inputs").join(name);
        let inputs: Vec<_> =
            fs::read_dir(folder).unwrap().map(|file| fs::read(file.unwrap().path()).unwrap()).collect();
        assert_ne!(inputs.len(), 0);
        inputs.iter().for_each(|input| target(input));
    }
}
