//! What a run of `accept` adds to a report, and how that is merged and redacted.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::older::JudgedFigure;
use crate::judge::acceptance::{Closure, Fix, Origin, Records, Thresholds};
use crate::report::redact::{Redact, Redactor, Secret};

/// The figures and the verdict are worked out from this, whenever a report is written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Survey {
    #[serde(flatten)]
    pub records: Records,
    /// The config's `[thresholds]`, with the defaults. Older reports lack it.
    pub limits: Option<Thresholds>,
    /// Only read, for want of `limits`.
    #[serde(default, rename = "thresholds", skip_serializing)]
    #[schemars(skip)]
    pub judged: Vec<JudgedFigure>,
    #[serde(default)]
    pub routes: Vec<Route>,
}

/// Where one logging device went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Route {
    pub capture: String,
    /// About 10 m apart, or further.
    pub fixes: Vec<Fix>,
}

impl Survey {
    /// Takes in another run. `places` has the new place of each of its results; those before
    /// `earlier` are repeats, and so are their records.
    pub(in crate::report) fn absorb(&mut self, other: Survey, places: &[usize], earlier: usize) {
        let is_new = |origin: &mut Origin| {
            origin.results.iter_mut().for_each(|place| *place = places[*place]);
            origin.results[0] >= earlier
        };
        let Records { mut registrations, mut calls } = other.records;
        registrations.retain_mut(|registration| is_new(&mut registration.origin));
        calls.retain_mut(|call| is_new(&mut call.origin));
        self.records.registrations.extend(registrations);
        self.records.calls.extend(calls);
        self.routes.extend(other.routes);
        self.judged.extend(other.judged);
        self.limits = self.limits.take().or(other.limits);
    }

    /// Once all runs are in: a call's two legs may be in two of them.
    pub(in crate::report) fn close(&mut self) {
        self.records.join_legs();
        let mut known = foldhash::HashSet::default();
        self.routes.retain(|route| {
            let ends = [route.fixes.first(), route.fixes.last()];
            let ends =
                ends.map(|fix| fix.map(|it| (it.latitude.to_bits(), it.longitude.to_bits())));
            known.insert((route.capture.clone(), route.fixes.len(), ends))
        });
    }

    /// A report without `limits` gives no `end` of a call either, but says who ended it.
    pub(in crate::report) fn complete_older(&mut self) {
        if self.limits.is_none() {
            let ended = self.records.calls.iter_mut().filter(|call| call.ended_by.is_some());
            ended.for_each(|call| call.end = Closure::Shown);
        }
    }

    /// Whether each record points to some of so many results. A stored report may not.
    pub(in crate::report) fn fits(&self, results: usize) -> bool {
        let Records { registrations, calls } = &self.records;
        let mut origins =
            registrations.iter().map(|it| &it.origin).chain(calls.iter().map(|it| &it.origin));
        origins.all(|it| !it.results.is_empty() && it.results.iter().all(|place| *place < results))
    }
}

impl Redact for Survey {
    fn visit(&mut self, redactor: &mut Redactor) {
        self.routes.clear();
        for registration in &mut self.records.registrations {
            registration.origin.visit(redactor);
            redactor.texts(&mut registration.ending.cause);
        }
        for call in &mut self.records.calls {
            call.origin.visit(redactor);
            call.end_position = None;
            call.calling_numbers.clear();
            call.end_cell.iter_mut().for_each(|cell| redactor.secret(Secret::Cell, cell));
            call.other_phones.iter_mut().for_each(|name| redactor.phone(name));
            redactor.identity(&mut call.peer);
            let urn = call.emergency.as_mut().and_then(|emergency| emergency.urn.as_mut());
            urn.into_iter().for_each(|urn| redactor.identity(urn));
            redactor.texts([&mut call.call_id].into_iter().chain(&mut call.ending.cause));
        }
    }
}

impl Redact for Origin {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.text(&mut self.capture);
        redactor.phone(&mut self.phone);
        self.cell.iter_mut().for_each(|cell| redactor.secret(Secret::Cell, cell));
        self.position = None;
    }
}
