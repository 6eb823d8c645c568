//! What every message owes to the RFCs, whatever its table: the grammar of its head and its body.

use crate::body::{PartKind, is_multipart};
use crate::judge::probe::{Flaw, Outcome};
use crate::judge::scene::Scene;
use crate::profile::{PartField, Place, Related};
use crate::sip::{
    Breach, Cut, Message, Method, Name, Params, Violation, WellFormed, layout_slips, violations,
};

/// The messages that one may copy values from.
const SOURCES: [Related; 9] = [
    Related::Request,
    Related::Invite,
    Related::Dialog,
    Related::RouteSet,
    Related::Target,
    Related::PrackResponse,
    Related::FirstRegister,
    Related::Challenge,
    Related::Registered,
];

/// The start line, the header lines and the colon in each.
pub(super) fn malformation(message: &Message) -> Option<String> {
    let is_misspelt = message.is_request()
        && message.method() != Method::Other
        && message.method_text() != message.method().as_str();
    let has_bad_uri =
        message.request_uri().is_some_and(|uri| uri.starts_with('<') || uri.contains(' '));
    if !message.version().eq_ignore_ascii_case("SIP/2.0") || is_misspelt || has_bad_uri {
        return Some(message.start_line().to_owned());
    }
    message.malformed_line().map(|line| format!("a line that is no header: {line}"))
}

/// Whether a message holds the same fault, in whichever header.
fn shares(message: &Message, violation: &Violation<'_>) -> bool {
    let Some(uri) = violation.problem.uri.filter(|uri| !uri.is_empty()) else {
        let own = violations(message, &mut WellFormed::default());
        return own.iter().any(|other| other.problem == violation.problem);
    };
    let head = message.head();
    head.match_indices(uri).any(|(at, _)| {
        head[..at].ends_with(['<', '"', ' '])
            && head[at + uri.len()..].starts_with(['>', '"', '\r'])
    })
}

impl Scene<'_, '_> {
    pub(super) fn grammar(&self, entry: usize) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let (message, is_reprinted) = (sent.message(), sent.sighting.reprinted);
        let mut flaws = Vec::new();
        if sent.is_as_sent() {
            for (expected, actual, clause) in layout_slips(message) {
                flaws.push(Flaw::new(None, expected, actual, clause));
            }
        }
        let mut reported = Vec::new();
        let violations = violations(message, &mut self.well_formed.borrow_mut());
        for violation in violations {
            // One finding for each header is enough, and bounds the search for its origin.
            let topic = (violation.header, violation.breach);
            if reported.contains(&topic) {
                continue;
            }
            reported.push(topic);
            if !self.is_inherited(entry, &violation) {
                let is_unsure = is_reprinted || self.may_be_inherited(entry, &violation);
                flaws.push(header_flaw(message, &violation, is_unsure));
            }
        }
        Outcome::flawed(flaws)
    }

    /// Whether the peer made the fault first, in a value that the sender has to repeat.
    fn is_inherited(&self, entry: usize, violation: &Violation<'_>) -> bool {
        use Name::*;
        let entries = &self.timeline.entries;
        let is_repeated = match violation.header {
            None | Some(From | To | CallId | Route | RecordRoute | SecurityVerify) => true,
            Some(Via | CSeq) => !entries[entry].message().is_request(),
            Some(Contact | PPreferredIdentity) => violation.problem.uri.is_some(),
            Some(_) => false,
        };
        if !is_repeated || violation.breach != Breach::Spelling {
            return false;
        }
        let sources = SOURCES.into_iter().filter_map(|source| self.related(entry, source));
        let origin =
            sources.filter(|it| *it < entry && shares(entries[*it].message(), violation)).min();
        origin.is_some_and(|origin| entries[origin].direction != entries[entry].direction)
    }

    /// Whether it is in a URI that a registration hands out, and the input lacks that registration.
    fn may_be_inherited(&self, entry: usize, violation: &Violation<'_>) -> bool {
        let message = self.timeline.message(entry);
        let is_of_ims = |entry: usize| {
            let message = self.timeline.message(entry);
            message.has(Name::SecurityVerify) || message.has(Name::PPreferredIdentity)
        };
        matches!(violation.header, Some(Name::From | Name::PPreferredIdentity | Name::Route))
            && violation.problem.uri.is_some()
            && (is_of_ims(entry) || self.related(entry, Related::Invite).is_some_and(is_of_ims))
            && message.method() != Method::Register
            && self.related(entry, Related::Registered).is_none()
    }

    pub(super) fn body_form(&self, entry: usize) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let (message, is_reprinted) = (sent.message(), sent.sighting.reprinted);
        if message.cut() == Cut::Nothing && message.body().is_empty() {
            return Outcome::flawed(framing_flaws(message, is_reprinted));
        }
        if let Some(outcome) = self.unreadable(entry, &Place::Part(PartKind::Sdp, PartField::Whole))
        {
            return outcome;
        }
        let mut flaws = Vec::new();
        let (body, is_as_sent) = (self.body(entry), sent.is_as_sent());
        let bare_boundary =
            (body.has_bare_boundary && is_as_sent).then_some("a boundary after a bare LF");
        if let Some(defect) = body.defect.or(bare_boundary) {
            flaws.push(Flaw::new(
                Some("body"),
                "a well-formed MIME body",
                defect,
                "RFC 2046 5.1; RFC 5621 3",
            ));
        }
        for defect in self.sdp(entry).map(|sdp| sdp.defects(is_as_sent)).unwrap_or_default() {
            if flaws.iter().all(|known| known.actual != defect.problem) {
                let flaw = Flaw::new(
                    Some(defect.field),
                    "well-formed SDP",
                    defect.problem,
                    "RFC 4566 5 and 9",
                );
                flaws.push(Flaw { line: defect.line.map(quotable), ..flaw });
            }
        }
        for (kind, field) in [(PartKind::Pidf, "body.pidf"), (PartKind::Control, "body.control")] {
            if let Some(defect) = self.documents(entry, kind).find_map(|it| it.defect()) {
                flaws.push(Flaw::new(
                    Some(field),
                    "well-formed XML",
                    defect,
                    "RFC 7303 9.1; XML 1.0 2.1",
                ));
            }
        }
        flaws.iter_mut().for_each(|flaw| (flaw.is_slight, flaw.yields) = (is_reprinted, true));
        flaws.extend(framing_flaws(message, is_reprinted));
        Outcome::flawed(flaws)
    }
}

/// Of a line that may hold a name or a key, only the type.
pub(super) fn quotable(line: &str) -> String {
    let is_harmless = ["v=", "c=", "b=", "t=", "m=", "a="].iter().any(|it| line.starts_with(it));
    match is_harmless && !line.starts_with("a=crypto") || line.starts_with("o=- ") {
        true => line.to_owned(),
        false => format!("{}…", &line[..line.floor_char_boundary(2)]),
    }
}

/// `is_unsure`: the network, or the writer of a log, may have spelt the value.
fn header_flaw(message: &Message, violation: &Violation<'_>, is_unsure: bool) -> Flaw {
    let field = match violation.header {
        None => message.is_request().then_some("Request-URI"),
        Some(Name::Other) => None,
        Some(name) => Some(name.as_str()),
    };
    let subject = field.unwrap_or("each line");
    let expected = match violation.breach {
        Breach::Spelling => format!("{subject} is well-formed"),
        Breach::Repeated => format!("{subject} has no more values than it may"),
        Breach::Missing => format!("{subject} is present"),
    };
    let actual = match violation.problem.parameter {
        Some(name) => format!("parameter {name}: {}", violation.problem.what),
        None => violation.problem.what.to_owned(),
    };
    // Nothing acts on User-Agent.
    let is_slight = violation.breach == Breach::Spelling
        && (is_unsure || violation.header == Some(Name::UserAgent));
    Flaw {
        line: violation.line.map(str::to_owned),
        is_slight,
        yields: violation.breach == Breach::Missing,
        ..Flaw::new(field, expected, actual, violation.clause)
    }
}

/// Whether Content-Type and Content-Length agree with the body.
fn framing_flaws(message: &Message, is_reprinted: bool) -> Vec<Flaw> {
    let (length, stated) = (message.body().len(), message.content_length());
    let mut flaws = Vec::new();
    let mut note = |name: Name, expected: String, actual: &str, clause| {
        let line = message.lines(name).next().map(str::to_owned);
        let flaw = Flaw::new(Some(name.as_str()), expected, actual, clause);
        flaws.push(Flaw { line, yields: true, is_slight: is_reprinted, ..flaw });
    };
    if let Some(stated) = stated.filter(|stated| *stated != length && !is_reprinted) {
        let expected = format!("the length of the body: {length}");
        note(Name::ContentLength, expected, &stated.to_string(), "RFC 3261 20.14");
    }
    // RFC 3261 20.15 lets a type stand for an empty body of that type. None of these can be empty.
    let needs_content = |it: &str| is_multipart(it) || PartKind::of(it) != PartKind::Other;
    let is_left_out = is_reprinted && stated != Some(0);
    match message.header(Name::ContentType).map(|value| Params::split(value).0) {
        None if length > 0 => {
            let expected = "Content-Type, since there is a body".to_owned();
            note(Name::ContentType, expected, "absent", "RFC 3261 7.4.1 and 20.15");
        }
        Some(media_type) if length == 0 && !is_left_out && needs_content(media_type) => {
            let expected = "a body of this type, or no Content-Type".to_owned();
            note(Name::ContentType, expected, "no body", "RFC 3261 7.4.1 and 20.15");
        }
        _ => {}
    }
    flaws
}
