//! The `--config` file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::SimSecret;
use crate::judge::acceptance::{Thresholds, WrittenThresholds};
use crate::profile::{Catalogue, Declarations, Mistake, Source, Suite, Text};
use crate::report::Waiver;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    schema: Option<u32>,
    ue: BTreeMap<Text, bool>,
    lab: BTreeMap<Text, String>,
    timers: Timers,
    campaign: Vec<Text>,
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
}

impl Config {
    pub(crate) fn compile(
        source: &Source,
        folder: &Path,
        catalogue: &Catalogue,
    ) -> Result<Config, Mistake> {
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
        let case_id = |name: &Text| {
            catalogue
                .case(name, Default::default())
                .map(|case| case.id.clone())
                .map_err(|mistake| source.mistake(name, mistake, ""))
        };
        let mut suites = Vec::new();
        for name in &written.suites {
            suites.extend(Suite::named(name).map_err(|mistake| source.mistake(name, mistake, ""))?);
        }
        Ok(Config {
            declarations,
            suites,
            campaign: written.campaign.iter().map(case_id).collect::<Result<_, _>>()?,
            keys: written.keys.iter().map(|file| folder.join(file)).collect(),
            sims: written.sim,
            waivers: written.waiver,
            thresholds: Thresholds::compile(&written.thresholds, source)?,
        })
    }
}
