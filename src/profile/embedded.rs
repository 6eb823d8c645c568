//! The built-in profiles. What only one suite needs is read only by a run that needs that suite.

use std::path::Path;

use include_dir::{Dir, File, include_dir};

use super::{Source, Suite};

static EMBEDDED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/profiles");
/// The same files, as `build.rs` has prepared them.
static PREPARED: Dir<'_> = include_dir!("$OUT_DIR/profiles");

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
    prepared: Option<&'static Dir<'static>>,
    suite: Option<Suite>,
    all: &mut Vec<(Source, Option<Suite>)>,
) {
    for file in folder.files().filter(|file| is_toml(file.path())) {
        let name = format!("profiles/{}", file.path().display());
        let mut twins = prepared.into_iter().flat_map(Dir::files);
        let twin = twins.find(|it| it.path().as_os_str() == file.path().as_os_str());
        let text = simdutf8::basic::from_utf8(file.contents()).unwrap_or("");
        all.push((Source::embedded(name, text, twin.map(File::contents)), suite));
    }
    folder.dirs().for_each(|inner| collect(inner, twin_of(inner, prepared), suite, all));
}

fn twin_of(
    folder: &Dir<'_>,
    within: Option<&'static Dir<'static>>,
) -> Option<&'static Dir<'static>> {
    within?.dirs().find(|it| it.path().as_os_str() == folder.path().as_os_str())
}

/// The shared files and those of these suites, each with its suite. Prepared ones are quicker to
/// read, but a mistake in them has no line.
pub(super) fn sources(suites: &[Suite], are_prepared: bool) -> Vec<(Source, Option<Suite>)> {
    let mut all = Vec::new();
    for folder in EMBEDDED.dirs() {
        let suite = suite_of(folder);
        if suite.is_none_or(|suite| suites.contains(&suite)) {
            collect(folder, twin_of(folder, are_prepared.then_some(&PREPARED)), suite, &mut all);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::profile::syntax::Profile;

    #[test]
    fn prepared_profiles_say_what_their_toml_says() {
        let read = |are_prepared| {
            let all = sources(&Suite::ALL, are_prepared).into_iter();
            all.map(|(source, _)| source.parse::<Profile>().unwrap()).collect::<Vec<_>>()
        };
        let (prepared, written) = (read(true), read(false));
        assert!(prepared.iter().all(|it| it.title.offset() == 0));
        assert!(written.iter().all(|it| it.title.offset() > 0));
        assert_eq!(format!("{prepared:?}"), format!("{written:?}"));
    }
}
