//! Which cases a run judges, and the profiles and the config that it loads for them.

use std::path::Path;

use super::{Config, Options};
use crate::profile::{Catalogue, Edition, Mistake, Source, Suite};

pub(super) struct Selection {
    pub catalogue: Catalogue,
    pub config: Config,
    /// The full ids of the cases that were named.
    pub cases: Vec<String>,
    /// Empty if neither the options nor the config name one.
    pub suites: Vec<Suite>,
}

impl Selection {
    pub(super) fn of(options: &Options) -> Result<Selection, Mistake> {
        let config = options.config.as_deref().map(|path| Source::read(path, false)).transpose()?;
        let mut asked = Vec::new();
        for name in &options.suites {
            asked.extend(Suite::named(name)?);
        }
        let load = |suites: &[Suite]| Selection::load(options, config.as_ref(), &asked, suites);
        if !options.profiles.is_empty() {
            return load(&Suite::ALL);
        }
        let mut needed = asked.clone();
        needed.extend(
            options.cases.iter().map(|name| Suite::holding(name).unwrap_or(Suite::Emergency)),
        );
        if needed.is_empty() {
            needed.push(Suite::Emergency);
        }
        // A name or a key that these suites do not know may be one of another suite.
        match load(&needed) {
            Ok(selection) if selection.is_within(&needed) => Ok(selection),
            _ => load(&Suite::ALL),
        }
    }

    /// A bare number in a campaign may mean an emergency case, so that suite must be there to tell.
    fn is_within(&self, loaded: &[Suite]) -> bool {
        self.suites.iter().all(|suite| loaded.contains(suite))
            && (self.config.campaign.is_empty() || loaded.contains(&Suite::Emergency))
    }

    fn load(
        options: &Options,
        config: Option<&Source>,
        asked: &[Suite],
        loaded: &[Suite],
    ) -> Result<Selection, Mistake> {
        let catalogue = Catalogue::load(&options.profiles, loaded)?;
        let folder = options.config.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let config = config.map(|source| Config::compile(source, folder, &catalogue));
        let config = config.transpose()?.unwrap_or_default();
        let id = |name: &String| Ok(catalogue.case(name, Edition::default())?.id.clone());
        let cases = options.cases.iter().map(id).collect::<Result<_, Mistake>>()?;
        let suites = if asked.is_empty() { config.suites.clone() } else { asked.to_vec() };
        Ok(Selection { catalogue, config, cases, suites })
    }
}
