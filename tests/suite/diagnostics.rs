//! Snapshots of rendered diagnostics. `UPDATE_EXPECT=1` rewrites them.

use std::path::Path;

use expect_test::expect_file;
use gcl_api::{LoadOptions, Model};
use libtest_mimic::Trial;

/// Each `NAME.gcl` in `folder` must be refused with the text of `NAME.txt`.
pub fn trials(folder: &Path) -> impl Iterator<Item = Trial> {
    crate::files(folder, "gcl").into_iter().map(|path| {
        let name = path.file_name().unwrap_or_default().display().to_string();
        Trial::test(format!("diagnostics::{name}"), move || {
            let source = std::fs::read_to_string(&path)?;
            let Err(error) = Model::from_source(&name, &source, &LoadOptions::default()) else {
                return Err("the file compiles".into());
            };
            expect_file![path.with_extension("txt")].assert_eq(&format!("{error}\n"));
            Ok(())
        })
    })
}
