//! Which strings of the result model can hold something from a capture.

use std::net::IpAddr;

use super::message::HARMLESS_ELEMENTS;
use super::{Redact, Redactor, Secret};
use crate::judge::{Attempt, Decoded, Evidence, Finding, PhoneSummary};
use crate::report::{Capture, Report, Waiver};
use crate::session::imei_digits;

/// The fields of a decoded MSD that say nothing of who or where.
const HARMLESS_IN_MSD: [&str; 9] = [
    "version",
    "message",
    "activation",
    "test call",
    "vehicle type",
    "propulsion",
    "time",
    "trusted",
    "occupants",
];

impl Redactor {
    pub(crate) fn texts<'a>(&mut self, texts: impl IntoIterator<Item = &'a mut String>) {
        texts.into_iter().for_each(|text| self.text(text));
    }

    /// Replaces an IMEI or an identity, also one without its scheme. An address stays.
    pub(crate) fn phone(&mut self, name: &mut String) {
        if name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() {
            return;
        }
        match (name.contains([':', '@']), imei_digits(name)) {
            (true, _) => self.identity(name),
            (false, Some(_)) => self.secret(Secret::Imei, name),
            (false, None) => self.secret(Secret::Identity, name),
        }
    }

    pub(crate) fn each<'a, T: Redact + 'a>(&mut self, all: impl IntoIterator<Item = &'a mut T>) {
        all.into_iter().for_each(|subject| subject.visit(self));
    }
}

impl Redact for Report {
    fn visit(&mut self, redactor: &mut Redactor) {
        // First, so that the lowest numbers go to the phones.
        redactor.each(self.results.iter_mut().map(|attempt| &mut attempt.phone));
        redactor.each(&mut self.results);
        redactor.each(&mut self.survey);
        redactor.each(&mut self.captures);
        redactor.texts(&mut self.notes);
        for missing in &mut self.missing_attempts {
            redactor.text(&mut missing.capture);
            missing.phone.visit(redactor);
        }
        let waivers =
            [&mut self.unused_waivers, &mut self.refused_waivers, &mut self.expired_waivers];
        redactor.each(waivers.into_iter().flatten());
    }
}

impl Redact for Waiver {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.text(&mut self.reason);
        self.ue.iter_mut().for_each(|name| redactor.phone(name));
    }
}

/// All but its phone.
impl Redact for Attempt {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.text(&mut self.capture);
        redactor.each(&mut self.findings);
        redactor.each(&mut self.messages);
        redactor.texts(self.assumptions.iter_mut().chain(&mut self.notes));
    }
}

impl Redact for PhoneSummary {
    fn visit(&mut self, redactor: &mut Redactor) {
        self.imei.iter_mut().for_each(|imei| redactor.secret(Secret::Imei, imei));
        self.identities.iter_mut().for_each(|uri| redactor.identity(uri));
        redactor.texts(&mut self.user_agent);
    }
}

impl Redact for Finding {
    fn visit(&mut self, redactor: &mut Redactor) {
        let is_in_location = self.field.as_ref().is_some_and(|it| it.starts_with("body.pidf."))
            && self.line.as_ref().is_some_and(|line| line.starts_with('<'));
        if is_in_location && self.actual != "absent" {
            redactor.secret(Secret::Place, &mut self.actual);
        } else {
            redactor.text(&mut self.actual);
        }
        redactor.text(&mut self.expected);
        redactor.texts([&mut self.line, &mut self.remedy, &mut self.waived].into_iter().flatten());
    }
}

impl Redact for Evidence {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.message(&mut self.text);
        redactor.texts([&mut self.label, &mut self.call_id]);
        redactor.each(&mut self.decoded);
    }
}

impl Redact for Decoded {
    fn visit(&mut self, redactor: &mut Redactor) {
        for (name, value) in &mut self.fields {
            match (self.title.as_str(), name.as_str()) {
                (_, "error") => redactor.text(value),
                ("MSD", _) if value == "unknown" => {}
                ("MSD", "VIN") => redactor.secret(Secret::Vin, value),
                ("MSD", "additional data") => redactor.secret(Secret::Data, value),
                ("MSD", name) if !HARMLESS_IN_MSD.contains(&name) => {
                    redactor.secret(Secret::Place, value)
                }
                ("Location", name) if !HARMLESS_ELEMENTS.contains(&name) => {
                    redactor.secret(Secret::Place, value)
                }
                _ => redactor.text(value),
            }
        }
    }
}

impl Redact for Capture {
    fn visit(&mut self, redactor: &mut Redactor) {
        let accounting = &mut self.accounting;
        redactor.text(&mut self.name);
        redactor.texts(self.error.iter_mut().chain(&mut accounting.damage));
        redactor.texts(&mut accounting.notes);
        for unread in &mut accounting.unread {
            redactor.texts([&mut unread.description, &mut unread.remedy]);
        }
        redactor.texts(accounting.security_associations.iter_mut().map(|sa| &mut sa.key_source));
    }
}
