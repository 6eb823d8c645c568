//! `accept` as a library call.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Checker, Error, Progress, each_phone};
use crate::input::Input;
use crate::judge::acceptance::{Assessor, Leg, Records};
use crate::judge::{Attempt, Detail};
use crate::net::{Backdrop, Decoder};
use crate::report::acceptance::{Route, Survey};
use crate::report::{Capture, Report, Waiver};

impl Checker {
    /// Every registration and call of the inputs, and the results that they point to.
    pub(crate) fn accept_inputs(
        &self,
        inputs: &[Input],

        progress: Progress<'_>,
    ) -> Result<Report, Error> {
        let detail = Detail {
            messages: self.options.keep_messages,
            passed_checks: self.options.list_checks,
            ..Detail::default()
        };
        let assessor = Assessor::new(&self.catalogue, &self.config.declarations, detail)?;
        let read = |input: &Input| self.assess(input, &assessor, progress);
        let (captures, (legs, routes)): (Vec<_>, (Vec<_>, Vec<_>)) = match inputs {
            [only] => [read(only)].into_iter().unzip(),
            _ => inputs.par_iter().map(read).unzip(),
        };
        let names = captures.iter().map(|capture| capture.name.clone());
        let (records, results) = Records::gather(names.zip(legs).collect());
        let mut report = Report::new(results, captures);
        report.apply_waivers_on(self.today, &self.waivers(true));
        let limits = Some(self.config.thresholds.clone());
        report.survey =
            Some(Survey { records, limits, routes: routes.concat(), judged: Vec::new() });
        Ok(report)
    }

    fn assess(
        &self,
        input: &Input,
        assessor: &Assessor<'_>,
        progress: Progress<'_>,
    ) -> (Capture, (Vec<Leg>, Vec<Route>)) {
        let capture = Capture { name: input.name(), ..Capture::default() };
        match Decoder::open(input, &self.keyring) {
            Ok(decoder) => {
                let mut reading =
                    each_phone(decoder, self.filter.as_ref(), progress, |phone, _| {
                        let mut legs = assessor.phone(phone);
                        if self.options.packs_messages {
                            legs.iter_mut().flat_map(|it| &mut it.results).for_each(Attempt::pack);
                        }
                        legs
                    });
                let (phones, accounting) = (reading.census.phones, reading.accounting);
                reading.results.iter_mut().for_each(|leg| leg.count_in(&accounting.unit));
                let routes = routes(&capture.name, &reading.backdrop);
                (Capture { phones, accounting, ..capture }, (reading.results, routes))
            }
            Err(error) => {
                (Capture { error: Some(error.to_string()), ..capture }, Default::default())
            }
        }
    }

    /// The waivers of `accept`, or those of `check`. One config serves both, and neither calls the other's unused.
    pub(super) fn waivers(&self, of_acceptance: bool) -> Vec<Waiver> {
        let tables = || self.catalogue.tables.values().filter(|table| table.acceptance);
        let is_acceptance = |id: &str| {
            id.starts_with("accept.")
                || tables().flat_map(|table| &table.checks).any(|check| check.id == id)
        };
        let own = self
            .config
            .waivers
            .iter()
            .filter(|waiver| is_acceptance(&waiver.check) == of_acceptance);
        own.cloned().collect()
    }
}

/// One for each of the logs that make up an input.
fn routes(capture: &str, backdrop: &Backdrop) -> Vec<Route> {
    let mut routes = BTreeMap::<_, Vec<_>>::new();
    for (input, position) in &backdrop.drive.fixes {
        routes.entry(input).or_default().push((*position).into());
    }
    routes.into_values().map(|fixes| Route { capture: capture.to_owned(), fixes }).collect()
}
