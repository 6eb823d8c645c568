//! Which strings of the result model can hold something from a capture.

use std::ops::Range;

use super::{Keep, Redact, Redactor, Secret, redact, safe};
use crate::judge::{Attempt, Decoded, Evidence, Finding, PhoneSummary};
use crate::report::{Capture, Report, Waiver};

impl Report {
    /// Replaces identities, addresses, locations and all else from the capture that is not known to be
    /// harmless by stand-ins of the same form. Plain words that a finding quotes are told from its own
    /// only with [`Options::keep_messages`](crate::Options::keep_messages).
    pub fn redact(&mut self) {
        if !self.redacted {
            redact(self);
            self.redacted = true;
        }
    }
}

impl Redactor {
    pub(crate) fn texts<'a>(&mut self, texts: impl IntoIterator<Item = &'a mut String>) {
        texts.into_iter().for_each(|text| self.text(text));
    }

    /// For an IMEI, an identity or an address.
    pub(crate) fn phone(&mut self, name: &mut String) {
        self.identity(name);
    }

    /// For what a message is called. A reason phrase and a target are the sender's text.
    pub(crate) fn label(&mut self, label: &mut String) {
        match label.starts_with(|it: char| it.is_ascii_digit()) || label.starts_with("INVITE ") {
            true => self.identity(label),
            false => self.text(label),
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
        match redactor.is_learning {
            true => redactor.each(self.unpacked().to_mut()),
            false => self.edit_messages(|messages| redactor.each(messages)),
        }
        redactor.texts(self.steps.iter_mut().map(|step| &mut step.expected));
        redactor.texts(self.assumptions.iter_mut().chain(&mut self.notes));
    }
}

impl Redact for PhoneSummary {
    fn visit(&mut self, redactor: &mut Redactor) {
        let names = self.imei.iter_mut().chain(&mut self.identities).chain(&mut self.addresses);
        names.chain(&mut self.user_agent).for_each(|name| redactor.identity(name));
    }
}

/// Where a line has a value as whole words.
fn place_in(line: &str, value: &str) -> Option<Range<usize>> {
    let is_whole = |place: &Range<usize>| {
        !line[..place.start].ends_with(char::is_alphanumeric)
            && !line[place.end..].starts_with(char::is_alphanumeric)
    };
    line.match_indices(value).map(|(at, _)| at..at + value.len()).find(is_whole)
}

impl Redact for Finding {
    fn visit(&mut self, redactor: &mut Redactor) {
        let is_in_location = self.field.as_ref().is_some_and(|it| it.starts_with("body.pidf."))
            && self.line.as_ref().is_some_and(|line| line.starts_with('<'));
        let quoted = self.line.as_deref().and_then(|line| place_in(line, &self.actual));
        self.line.iter_mut().for_each(|line| redactor.edit(line, Redactor::line));
        match quoted.and_then(|place| self.line.as_deref()?.get(place)) {
            _ if is_in_location && self.actual != "absent" => {
                redactor.secret(Secret::Data, &mut self.actual)
            }
            // Its place in the line tells what a value is, which a sentence does not.
            Some(value) => self.actual = value.to_owned(),
            None => redactor.text(&mut self.actual),
        }
        redactor.text(&mut self.expected);
        redactor.texts([&mut self.remedy, &mut self.waived].into_iter().flatten());
    }
}

impl Redact for Evidence {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.message(&mut self.text);
        redactor.label(&mut self.label);
        let ends = self.source.iter_mut().chain(&mut self.destination);
        ends.chain([&mut self.call_id]).for_each(|value| redactor.identity(value));
        redactor.each(&mut self.decoded);
    }
}

impl Redact for Decoded {
    fn visit(&mut self, redactor: &mut Redactor) {
        for (field, value) in &mut self.fields {
            match (self.title.as_str(), field.as_str()) {
                (_, "error") => redactor.text(value),
                ("MSD", _) if value == "unknown" => {}
                ("MSD", name) if safe::MSD_FIELDS.has(name.replace(' ', "_").as_bytes()) => {}
                ("MSD", _) => redactor.secret(Secret::Data, value),
                ("SDP", _) => redactor.edit(value, |it, text| it.value(text, Keep::Numbers)),
                (title, name) => {
                    let has_attributes = title != "Location" && value.ends_with('"');
                    redactor.edit(value, |it, text| match has_attributes {
                        true => it.tag(text),
                        false => it.element_text(name.as_bytes(), text),
                    });
                    redactor.identity(field);
                }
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
        for sa in &mut accounting.security_associations {
            redactor.text(&mut sa.key_source);
            redactor.identity(&mut sa.source);
            redactor.identity(&mut sa.destination);
        }
    }
}
