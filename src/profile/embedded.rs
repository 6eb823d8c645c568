//! The built-in profiles. What only one suite needs is read only by a run that needs that suite.

use std::path::Path;

use include_dir::{Dir, include_dir};

use super::{Source, Suite};

static EMBEDDED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/profiles");

pub(super) fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// The suite that a folder at the top belongs to; `None` if all share it.
fn suite_of(folder: &Dir<'_>) -> Option<Suite> {
    let name = |suite: &Suite| if *suite == Suite::Emergency { "cases" } else { suite.as_str() };
    Suite::ALL.into_iter().find(|suite| folder.path() == Path::new(name(suite)))
}

fn collect(
    folder: &'static Dir<'static>,
    suite: Option<Suite>,
    all: &mut Vec<(Source, Option<Suite>)>,
) {
    for file in folder.files().filter(|file| is_toml(file.path())) {
        let name = format!("profiles/{}", file.path().display());
        all.push((Source::embedded(name, file.contents_utf8().unwrap_or("")), suite));
    }
    folder.dirs().for_each(|folder| collect(folder, suite, all));
}

/// The shared files and those of these suites, each with its suite.
pub(super) fn sources(suites: &[Suite]) -> Vec<(Source, Option<Suite>)> {
    let mut all = Vec::new();
    for folder in EMBEDDED.dirs() {
        let suite = suite_of(folder);
        if suite.is_none_or(|suite| suites.contains(&suite)) {
            collect(folder, suite, &mut all);
        }
    }
    all
}

impl Suite {
    /// The first suite that has a file for a case of this id or number.
    pub(crate) fn holding(case: &str) -> Option<Suite> {
        fn has(folder: &Dir<'_>, file: &str) -> bool {
            folder.files().any(|it| it.path().ends_with(file))
                || folder.dirs().any(|it| has(it, file))
        }
        let file = format!("{case}.toml");
        let holders = EMBEDDED.dirs().filter(|folder| has(folder, &file));
        holders.filter_map(suite_of).min_by_key(|suite| *suite as u8)
    }
}
