//! `check` as a library call.

use std::io::Cursor;
use std::path::Path;

use rayon::prelude::*;

use super::Options;
use super::selection::Selection;
use super::{Config, Progress, Reading, each_phone};
use crate::capture::OpenError;
use crate::input::{Input, find_inputs};
use crate::ipsec::Keyring;
use crate::judge::{Attempt, Detail, Judge, Judged, Standing};
use crate::net::Decoder;
use crate::profile::{Catalogue, Edition, Mistake, Suite};
use crate::report::{Capture, Day, Report};
use crate::session::PhoneFilter;

/// A mistake in the options, a profile, the config or a key file. It says where, and what to do.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

impl From<Mistake> for Error {
    fn from(mistake: Mistake) -> Error {
        Error(mistake.0)
    }
}

/// Profiles, config and keys, loaded once for any number of captures.
pub struct Checker {
    pub(crate) catalogue: Catalogue,
    pub(crate) config: Config,
    pub(crate) keyring: Keyring,
    pub(crate) filter: Option<PhoneFilter>,
    suites: Vec<Suite>,
    pub(crate) today: Day,
    pub(crate) options: Options,
}

impl Checker {
    /// Loads the profiles, the config and the keys.
    pub fn new(options: &Options) -> Result<Checker, Error> {
        let Selection { catalogue, config, cases, suites } = Selection::of(options)?;
        let options = Options { cases, ..options.clone() };
        let files: Vec<_> = options.keys.iter().chain(&config.keys).cloned().collect();
        let keyring =
            super::keys::keyring(&files, options.sim.as_ref(), &config.sims).map_err(Error)?;
        let today = options.today.as_deref().map_or_else(|| Ok(Day::today()), str::parse);
        Ok(Checker {
            today: today.map_err(|help| Error(format!("--today is not a day\n  help: {help}")))?,
            filter: options.ue.clone().map(PhoneFilter),
            catalogue,
            config,
            keyring,
            suites,
            options,
        })
    }

    /// Judges files, and all captures in folders. One that cannot be read is named in [`Report::captures`].
    pub fn check(&self, paths: &[impl AsRef<Path>]) -> Report {
        let (inputs, notes) =
            find_inputs(&paths.iter().map(|path| path.as_ref().to_owned()).collect::<Vec<_>>());
        let mut report = self.check_inputs(&inputs, &|_| {});
        report.notes.extend(notes);
        report
    }

    /// Judges a capture that is in memory.
    pub fn check_bytes(&self, name: &str, bytes: Vec<u8>) -> Report {
        self.report(vec![self.read(
            name.to_owned(),
            Decoder::from_stream(Cursor::new(bytes), &self.keyring),
            &|_| {},
        )])
    }

    pub(crate) fn check_inputs(&self, inputs: &[Input], progress: Progress<'_>) -> Report {
        let read =
            |input: &Input| self.read(input.name(), Decoder::open(input, &self.keyring), progress);
        // One small capture is done before threads would have started.
        self.report(if let [only] = inputs {
            vec![read(only)]
        } else {
            inputs.par_iter().map(read).collect()
        })
    }

    pub(crate) fn judge(&self) -> Judge<'_> {
        let edition = if self.options.published_edition { Edition::V17 } else { Edition::Draft };
        let named = self
            .catalogue
            .cases(edition)
            .filter(|case| self.options.cases.contains(&case.id))
            .collect();
        Judge::new((&self.catalogue, edition), &self.config.declarations, named, &self.suites)
    }

    fn read(
        &self,
        name: String,
        decoder: Result<Decoder, OpenError>,
        progress: Progress<'_>,
    ) -> (Capture, Vec<Attempt>) {
        let decoder = match decoder {
            Ok(decoder) => decoder,
            Err(error) => {
                return (
                    Capture { name, error: Some(error.to_string()), ..Capture::default() },
                    Vec::new(),
                );
            }
        };
        let (judge, options) = (self.judge(), &self.options);
        let detail = |is_few| Detail {
            steps: is_few || !options.brief,
            messages: options.keep_messages,
            passed_checks: options.list_checks,
        };
        let mut reading = each_phone(decoder, self.filter.as_ref(), progress, |phone, is_few| {
            let mut judged = judge.phone(phone, detail(is_few));
            if options.packs_messages {
                judged.iter_mut().for_each(|each| each.attempt.pack());
            }
            judged
        });
        let total = reading.results.len();
        if reading.results.iter().any(|judged| judged.standing == Standing::Own) {
            reading.results.retain(|judged| judged.standing == Standing::Own);
        }
        if reading.results.len() < total {
            reading.accounting.notes.push(format!(
                "{} {}attempt(s) fit other cases than those named, and are left out.",
                total - reading.results.len(),
                if judge.named.iter().all(|case| case.suite == Suite::Emergency) {
                    "emergency "
                } else {
                    ""
                }
            ));
        }
        if let Some(held) = judge.inventory.in_words().filter(|_| total == 0) {
            let is_all_sought = Suite::ALL.iter().all(|suite| self.suites.contains(suite));
            let cases =
                if is_all_sought { "" } else { "`--suite all` judges the ordinary test cases. " };
            reading.accounting.notes.push(format!(
                "It holds {held}. {cases}`imstrace accept` judges every registration and call."
            ));
        }
        let absent = if let ([case], 0) = (judge.named.as_slice(), total) {
            Some((case, why_no_attempt(&reading, case.suite)))
        } else {
            None
        };
        let mut attempts: Vec<_> =
            reading.results.into_iter().map(|judged| judged.attempt).collect();
        attempts.sort_by_cached_key(|attempt| attempt.frames);
        attempts
            .extend(absent.map(|(case, (cause, remedy))| Attempt::never_made(case, cause, remedy)));
        attempts.iter_mut().for_each(|attempt| attempt.capture.clone_from(&name));
        attempts.iter_mut().for_each(|attempt| attempt.count_in(&reading.accounting.unit));
        (
            Capture {
                name,
                phones: reading.census.phones,
                accounting: reading.accounting,
                ..Capture::default()
            },
            attempts,
        )
    }

    fn report(&self, read: Vec<(Capture, Vec<Attempt>)>) -> Report {
        let (captures, attempts): (Vec<_>, Vec<_>) = read.into_iter().unzip();
        let mut results = attempts
            .into_iter()
            .reduce(|mut all, more| {
                all.extend(more);
                all
            })
            .unwrap_or_default();
        // Of several named cases, each need be in only one of the captures.
        let judge = self.judge();
        let readable: Vec<_> = captures.iter().filter(|capture| capture.error.is_none()).collect();
        for case in judge.named.iter().filter(|_| !readable.is_empty()) {
            if !results.iter().any(|attempt| attempt.case == case.id) {
                let capture = if let [only] = readable.as_slice() {
                    only.name.clone()
                } else {
                    format!("{} captures", readable.len())
                };
                let attempt = Attempt::never_made(
                    case,
                    "no attempt fits this case".to_owned(),
                    "run without --case to see what is there".to_owned(),
                );
                results.push(Attempt { capture, ..attempt });
            }
        }
        let mut report = Report::new(results, captures);
        report.apply_waivers_on(self.today, &self.waivers(false));
        let campaign = self
            .catalogue
            .cases(judge.edition)
            .filter(|case| self.config.campaign.contains(&case.id));
        report.set_campaign(&campaign.map(|case| (&case.id, &case.title)).collect::<Vec<_>>());
        report
    }
}

/// The cause, and its remedy.
fn why_no_attempt(reading: &Reading<Judged>, suite: Suite) -> (String, String) {
    let (sought, place) = match suite {
        Suite::Emergency => ("emergency registration or call", ", on the emergency bearer too"),
        Suite::Calls => ("call that begins as the case does", ""),
        Suite::Registration => ("REGISTER that begins the case", ""),
    };
    let accounting = &reading.accounting;
    if let Some((_, frame)) = reading.census.behind_proxy {
        let unit = &accounting.unit;
        return (
            format!("the emergency INVITE in {unit} {frame} was taken behind the P-CSCF"),
            "capture between the phone and the P-CSCF".to_owned(),
        );
    }
    let seen = match (accounting.sip_messages, reading.selected) {
        (0, _) => "no SIP could be read".to_owned(),
        (messages, 0) => {
            format!("none of the {messages} SIP message(s) is from a phone that was asked for")
        }
        (messages, _) => {
            format!("{messages} SIP message(s), but no {sought} among them")
        }
    };
    match accounting.unread_sip().max_by_key(|unread| unread.frames) {
        Some(unread) => (
            format!("{seen}; {} frame(s) unread: {}", unread.frames, unread.description),
            unread.remedy.clone(),
        ),
        None => (seen, format!("capture from before the test begins{place}")),
    }
}
