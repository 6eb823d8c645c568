//! All profiles: the embedded ones, and the user's beside or in place of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::case::{has_editions, with_model};
use super::clause::clause_order;
use super::embedded::{self, is_toml};
use super::file::File;
use super::{Case, Check, Edition, Mistake, Rules, Source, Suite, Table, suggestion, syntax};

const MAX_FOLDER_DEPTH: usize = 8;

#[derive(Default)]
struct Files {
    tables: BTreeMap<String, File>,
    procedures: BTreeMap<String, File>,
    cases: BTreeMap<String, File>,
    /// The built-in tables for unlisted messages that the user has replaced with tables for steps alone.
    displaced: Vec<String>,
}

impl Files {
    fn add(&mut self, source: Source, suite: Option<Suite>) -> Result<(), Mistake> {
        let mut profile: syntax::Profile = source.parse()?;
        if profile.schema.is_some_and(|version| version != 1) {
            return Err(source.mistake_at(
                0..0,
                "this profile is in a later format",
                "upgrade imstrace",
            ));
        }
        let has_rows = !profile.check.is_empty()
            || !profile.conditions.is_empty()
            || !profile.include.is_empty()
            || !profile.message.is_empty();
        let (shelf, name, stray) = match (&profile.table, &profile.procedure, &profile.case) {
            (Some(name), None, None) => (
                &mut self.tables,
                name,
                (!profile.step.is_empty()).then_some("a table has no steps"),
            ),
            (None, Some(name), None) => (
                &mut self.procedures,
                name,
                has_rows.then_some("in a procedure, checks belong to a step"),
            ),
            (None, None, Some(name)) => {
                (&mut self.cases, name, has_rows.then_some("in a case, checks belong to a step"))
            }
            _ => {
                return Err(source.mistake(
                    &profile.title,
                    "a profile is exactly one thing",
                    "begin it with one of table = \"...\", procedure = \"...\", case = \"...\"",
                ));
            }
        };
        if let Some(problem) = stray {
            return Err(source.mistake(
                name,
                problem,
                "write [[step.check]] under a step, and [[check]] in a table",
            ));
        }
        // The user's file replaces a built-in one of the same name, but not another of the user's.
        if let Some(first) =
            shelf.get(&**name).filter(|first| first.source.is_embedded() == source.is_embedded())
        {
            return Err(source.mistake(
                name,
                format!("`{}` is also defined in {}", &**name, first.source.name),
                "rename one of them",
            ));
        }
        let (name, replaced) = (name.to_string(), shelf.get(&**name));
        profile.suite = profile.suite.or(suite).or(replaced.and_then(|file| file.profile.suite));
        if profile.unlisted.is_none()
            && replaced.is_some_and(|file| file.profile.unlisted.is_some())
        {
            self.displaced.push(name.clone());
        }
        let is_built_in = source.is_embedded() || replaced.is_some();
        shelf.insert(name, File { source: Arc::new(source), is_built_in, profile });
        Ok(())
    }

    fn built_in(suites: &[Suite], are_prepared: bool) -> Result<Files, Mistake> {
        let mut files = Files::default();
        embedded::sources(suites, are_prepared)
            .into_iter()
            .try_for_each(|(source, suite)| files.add(source, suite))?;
        Ok(files)
    }

    fn compile_tables(&self) -> Result<Tables, Mistake> {
        let compile =
            |name: &String| Ok((name.clone(), Arc::new(Table::compile(name, &self.tables)?)));
        self.tables.keys().map(compile).collect()
    }

    fn compile_case(&self, id: &str, tables: &Tables) -> Result<Editions, Mistake> {
        let file = &self.cases[id];
        let model = with_model(file, &self.cases)?;
        let compile = |edition| Case::compile(id, (file, model), &self.procedures, tables, edition);
        Ok(Editions {
            published: compile(Edition::V17)?,
            draft: has_editions(model).then(|| compile(Edition::Draft)).transpose()?,
        })
    }
}

type Tables = BTreeMap<String, Arc<Table>>;

fn read_folder(path: &Path, depth: usize, sources: &mut Vec<Source>) -> Result<(), Mistake> {
    if path.is_file() {
        sources.push(Source::read(path, true)?);
        return Ok(());
    }
    let listing = std::fs::read_dir(path).and_then(|entries| {
        entries.map(|entry| Ok(entry?.path())).collect::<Result<BTreeSet<_>, _>>()
    });
    let listing = listing.map_err(|error| {
        Mistake(format!(
            "{}: cannot read the profiles: {error}\n  help: name a folder of .toml files",
            path.display()
        ))
    })?;
    let is_hidden = |path: &Path| {
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    let wanted = listing.iter().filter(|path| {
        !is_hidden(path) && if path.is_dir() { depth < MAX_FOLDER_DEPTH } else { is_toml(path) }
    });
    wanted.into_iter().try_for_each(|path| read_folder(path, depth + 1, sources))
}

/// A case as published, and as a draft if that differs.
#[derive(Debug)]
struct Editions {
    published: Case,
    draft: Option<Case>,
}

#[derive(Debug)]
pub(crate) struct Catalogue {
    cases: Vec<Editions>,
    pub tables: Tables,
    pub(super) procedures: BTreeMap<String, File>,
    /// The tables for messages of the UE that no step lists.
    pub unlisted: Vec<Rules>,
}

impl Catalogue {
    /// It has the cases of `suites`, and may have more.
    pub(crate) fn load(
        folders: &[impl AsRef<Path>],
        suites: &[Suite],
    ) -> Result<Catalogue, Mistake> {
        let mut sources = Vec::new();
        for folder in folders {
            let before = sources.len();
            read_folder(folder.as_ref(), 0, &mut sources)?;
            if sources.len() == before {
                return Err(Mistake(format!(
                    "{}: there is no profile in it\n  help: profiles are files that end in .toml",
                    folder.as_ref().display()
                )));
            }
        }
        Catalogue::with(sources, suites)
    }

    pub(crate) fn with(sources: Vec<Source>, suites: &[Suite]) -> Result<Catalogue, Mistake> {
        if sources.is_empty()
            && let Ok(catalogue) =
                Files::built_in(suites, true).and_then(|it| Catalogue::of(it, false))
        {
            return Ok(catalogue);
        }
        // A user's file may use, or replace, a file of any suite.
        let (mut files, has_users_files) =
            (Files::built_in(&Suite::ALL, false)?, !sources.is_empty());
        sources.into_iter().try_for_each(|source| files.add(source, None))?;
        let catalogue = Catalogue::of(files, has_users_files)?;
        catalogue.ensure_unique_ids()?;
        Ok(catalogue)
    }

    fn of(files: Files, has_users_files: bool) -> Result<Catalogue, Mistake> {
        let tables = files.compile_tables()?;
        let (mut cases, mut misfits) = (Vec::new(), Vec::new());
        for (id, file) in &files.cases {
            // A folder that was copied when there were only emergency cases lacks what the others name.
            let may_be_newer = has_users_files
                && file.source.is_embedded()
                && file.profile.suite != Some(Suite::Emergency);
            match files.compile_case(id, &tables) {
                Err(_) if may_be_newer => misfits.push(id),
                compiled => cases.push(compiled?),
            }
        }
        let mut unlisted: Vec<_> = tables.values().cloned().collect();
        if !misfits.is_empty() || !files.displaced.is_empty() {
            let built_in = Files::built_in(&Suite::ALL, false)?;
            let tables = built_in.compile_tables()?;
            unlisted.extend(files.displaced.iter().filter_map(|name| tables.get(name).cloned()));
            for id in misfits {
                let mut case = built_in.compile_case(id, &tables)?;
                case.draft
                    .iter_mut()
                    .chain([&mut case.published])
                    .for_each(|it| it.ignores_users_files = true);
                cases.push(case);
            }
        }
        cases.sort_by_cached_key(|case| clause_order(&case.published.id));
        let unlisted =
            unlisted.iter().filter(|table| table.unlisted.is_some() && !table.acceptance);
        Ok(Catalogue {
            cases,
            unlisted: unlisted.map(Rules::in_full).collect(),
            tables,
            procedures: files.procedures,
        })
    }

    fn ensure_unique_ids(&self) -> Result<(), Mistake> {
        let mut seen: HashMap<&str, &Check> = HashMap::default();
        let ignoring =
            self.cases.iter().flat_map(|case| case.draft.iter().chain([&case.published]));
        let ignoring = ignoring.filter(|case| case.ignores_users_files).flat_map(Case::checks);
        let ignoring: BTreeSet<_> = ignoring.map(Arc::as_ptr).collect();
        for check in self.checks() {
            let (first, (source, id)) =
                (&seen.entry(&check.id).or_insert(check).origin, &check.origin);
            // A case that ignores the user's files has checks that those replace.
            let is_replaced = || {
                first.0.is_embedded() != source.is_embedded()
                    && ignoring.contains(&std::ptr::from_ref(check))
            };
            if (first.0.name != source.name || first.1.offset() != id.offset()) && !is_replaced() {
                return Err(source.mistake(
                    id,
                    format!("the id `{}` is taken by a check in {}", check.id, first.0.name),
                    "choose another id",
                ));
            }
        }
        Ok(())
    }

    /// In the order of the specification.
    pub(crate) fn cases(&self, edition: Edition) -> impl Iterator<Item = &Case> + Clone {
        self.cases.iter().map(move |case| {
            case.draft.as_ref().filter(|_| edition == Edition::Draft).unwrap_or(&case.published)
        })
    }

    /// The same case in its other edition, if it has two.
    pub(crate) fn other_edition(&self, case: &Case) -> Option<&Case> {
        let editions = self.cases.iter().find(|editions| editions.published.id == case.id)?;
        editions
            .draft
            .as_ref()
            .map(|draft| if case.edition == Edition::Draft { &editions.published } else { draft })
    }

    /// By its id, or by its number if only one case, or only one of those detected by default, has that.
    pub(crate) fn case(&self, name: &str, edition: Edition) -> Result<&Case, Mistake> {
        let name = name.trim().trim_start_matches("TS ");
        let mut numbered: Vec<_> =
            self.cases(edition).filter(|case| case.number().eq_ignore_ascii_case(name)).collect();
        // A number keeps the meaning that it has in a run without `--suite`.
        let is_default = |case: &&Case| case.suite == Suite::Emergency || case.is_users;
        if numbered.iter().any(is_default) {
            numbered.retain(is_default);
        }
        match (
            self.cases(edition).find(|case| case.id.eq_ignore_ascii_case(name)),
            numbered.as_slice(),
        ) {
            (Some(case), _) | (None, &[case]) => Ok(case),
            (None, []) => {
                let number = name.rsplit('/').next().unwrap_or(name);
                let is_namesake = |case: &&Case| case.number().eq_ignore_ascii_case(number);
                let has_namesake = self.cases(edition).any(|case| is_namesake(&case));
                // The number is likelier to be right than the part.
                let choices = self
                    .cases(edition)
                    .filter(|case| !has_namesake || is_namesake(case))
                    .map(|case| if name.contains('/') { &case.id } else { case.number() });
                let nearest = suggestion(name, choices);
                let stop = if nearest.ends_with('?') { "" } else { ";" };
                Err(Mistake(format!(
                    "there is no test case `{name}`\n  help: {nearest}{stop} `imstrace cases` lists them all"
                )))
            }
            (None, several) => {
                let ids: Vec<_> = several.iter().map(|case| case.id.as_str()).collect();
                Err(Mistake(format!(
                    "`{name}` is the number of several test cases\n  help: choose from {}",
                    ids.join(", ")
                )))
            }
        }
    }

    /// The checks of all tables and steps, some more than once.
    pub(crate) fn checks(&self) -> impl Iterator<Item = &Check> {
        let of_tables =
            self.tables.values().filter(|table| !table.is_included).flat_map(|table| &table.checks);
        let cases = self.cases.iter().flat_map(|case| case.draft.iter().chain([&case.published]));
        let of_signalling = cases.clone().flat_map(|case| &case.steps);
        let of_steps = cases
            .flat_map(|case| &case.steps)
            .flat_map(|step| &step.variants)
            .filter_map(|variant| variant.rules.first());
        of_tables
            .chain(
                of_steps.flat_map(|rules| {
                    &rules.checks[rules.checks.len().saturating_sub(rules.own)..]
                }),
            )
            .chain(of_signalling.flat_map(|step| &step.signal_checks))
            .map(|check| &**check)
    }

    /// The keys that the config's `[ue]` may have.
    pub(crate) fn capabilities(&self) -> BTreeSet<&str> {
        let of_tables = self
            .tables
            .values()
            .flat_map(|table| &table.conditions)
            .filter_map(|condition| condition.capability.as_deref());
        of_tables
            .chain(
                self.cases(Edition::V17)
                    .flat_map(|case| &case.applies_to)
                    .map(|(name, _)| name.as_str()),
            )
            .collect()
    }

    /// The keys that checks read from the config's `[lab]`.
    pub(crate) fn lab_keys(&self) -> BTreeSet<&str> {
        self.checks().filter_map(|check| check.probe.lab_key()).collect()
    }
}
