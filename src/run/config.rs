//! The `--config` file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::SimSecret;
use crate::judge::Rule;
use crate::judge::acceptance::{Thresholds, WrittenThresholds};
use crate::profile::{Catalogue, Declarations, Mistake, Source, Suite, Text};
use crate::report::Waiver;

/// The keys that are in no table.
const TOP_KEYS: [&str; 4] = ["schema", "campaign", "suites", "keys"];

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    schema: Option<u32>,
    ue: BTreeMap<Text, bool>,
    lab: BTreeMap<Text, toml::Value>,
    timers: Timers,
    campaign: Vec<toml::Spanned<toml::Value>>,
    suites: Vec<Text>,
    keys: Vec<PathBuf>,
    sim: Vec<SimSecret>,
    waiver: Vec<Waiver>,
    thresholds: WrittenThresholds,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Timers {
    tolerance: Option<toml::Spanned<f64>>,
}

#[derive(Default)]
pub(crate) struct Config {
    pub declarations: Declarations,
    /// Full case ids.
    pub campaign: Vec<String>,
    pub suites: Vec<Suite>,
    /// Key files, found from the config's own folder.
    pub keys: Vec<PathBuf>,
    pub sims: Vec<SimSecret>,
    pub waivers: Vec<Waiver>,
    pub thresholds: Thresholds,
    /// What is valid, but was probably not meant.
    pub warnings: Vec<String>,
}

/// A check that is far from all others may be one of a suite that is not loaded.
fn misspelling(waiver: &Waiver, catalogue: &Catalogue) -> Option<String> {
    let rules = Rule::ALL.iter().map(|(id, _)| *id);
    let ids = catalogue.checks().map(|check| check.id.as_str()).chain(rules);
    let wrong = &waiver.check;
    let distances = ids.filter(|id| id.len().abs_diff(wrong.len()) <= 2);
    let distances = distances.map(|id| (strsim::damerau_levenshtein(wrong, id), id));
    let (_, nearest) = distances.min().filter(|(distance, _)| (1..=2).contains(distance))?;
    Some(format!("a waiver names `{wrong}`, which is no check\n  help: did you mean `{nearest}`?"))
}

impl Config {
    pub(crate) fn compile(
        source: &Source,
        folder: &Path,
        catalogue: &Catalogue,
    ) -> Result<Config, Mistake> {
        let config = Config::read(source, folder, catalogue);
        config.map_err(|mistake| source.misplaced(&TOP_KEYS).unwrap_or(mistake))
    }

    fn read(source: &Source, folder: &Path, catalogue: &Catalogue) -> Result<Config, Mistake> {
        let written: Written = source.parse()?;
        if written.schema.is_some_and(|version| version != 1) {
            return Err(source.mistake_at(
                0..0,
                "this config is in a later format",
                "upgrade imstrace",
            ));
        }
        let mut declarations = Declarations::compile(&written.ue, &written.lab, source, catalogue)?;
        if let Some(tolerance) = written.timers.tolerance {
            if !(0.0..=3600.0).contains(tolerance.get_ref()) {
                return Err(source.mistake_at(
                    tolerance.span(),
                    "the tolerance is out of range",
                    "give seconds, from 0 to 3600",
                ));
            }
            declarations.tolerance = Some(tolerance.into_inner());
        }
        let case_id = |name: &toml::Spanned<toml::Value>| {
            let name = &source.word(name)?;
            catalogue
                .case(name, Default::default())
                .map(|case| case.id.clone())
                .map_err(|mistake| source.mistake(name, mistake, ""))
        };
        let mut suites = Vec::new();
        for name in &written.suites {
            suites.extend(Suite::named(name).map_err(|mistake| source.mistake(name, mistake, ""))?);
        }
        let thresholds = Thresholds::compile(&written.thresholds, source)?;
        let misspelt = written.waiver.iter().filter_map(|waiver| misspelling(waiver, catalogue));
        let warnings = misspelt.chain(thresholds.fractions());
        Ok(Config {
            warnings: warnings.map(|warning| format!("{}: {warning}", source.name)).collect(),
            declarations,
            suites,
            campaign: written.campaign.iter().map(case_id).collect::<Result<_, _>>()?,
            keys: written.keys.iter().map(|file| folder.join(file)).collect(),
            sims: written.sim,
            waivers: written.waiver,
            thresholds,
        })
    }
}
