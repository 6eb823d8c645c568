//! Field paths such as `From.uri.host` or `body.control.ack.ref`.

mod comparison;

use super::{Mistake, Source, Text, suggestion};
use crate::body::PartKind;
use crate::sip::Name;

/// A message, as seen from the one being checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Related {
    This,
    /// What a response answers; the INVITE of an ACK or CANCEL.
    Request,
    /// What an ACK or PRACK acknowledges.
    Response,
    /// The INVITE that began the dialog.
    Invite,
    /// The response that made the dialog.
    Dialog,
    /// The last response to that INVITE with a Record-Route.
    RouteSet,
    /// The peer's last message that set its Contact.
    Target,
    /// The sender's request before this one, in the dialog or registration.
    Previous,
    /// The sender's SDP before this one.
    PreviousOffer,
    /// The peer's last request of the same method.
    PeerRequest,
    /// The last 401 of the registration in use.
    Challenge,
    /// Its last 200.
    Registered,
    /// Its first REGISTER.
    FirstRegister,
    /// The last accepted REGISTER of the phone's normal registration.
    NormalRegister,
    /// The same, before the registration in use began.
    FormerRegister,
    /// The last 423 of the registration in use.
    TooBrief,
    /// The sender's last request of this method that was refused or challenged, in any dialog.
    Refused,
    /// The 2xx that made a subscription.
    Subscribed,
    /// The peer's message whose SDP this one answers.
    Offer,
    /// The response before this one to the same request, other than a 100.
    PreviousResponse,
    /// The peer's last message with SDP in this dialog.
    PeerSdp,
    /// The response to the sender's last PRACK, if no INVITE or UPDATE has come since.
    PrackResponse,
}

impl Related {
    pub(crate) const COUNT: usize = 22;

    /// The name in a profile, and in a finding.
    const NAMES: [(&str, &str, Related); Related::COUNT] = [
        ("this", "this message", Related::This),
        ("request", "the request", Related::Request),
        ("response", "the response", Related::Response),
        ("invite", "the INVITE", Related::Invite),
        ("dialog", "the response that made the dialog", Related::Dialog),
        ("route-set", "the response to the INVITE", Related::RouteSet),
        ("target", "the peer", Related::Target),
        ("previous", "the previous request", Related::Previous),
        ("previous-offer", "the previous offer", Related::PreviousOffer),
        ("peer-request", "the peer's request", Related::PeerRequest),
        ("challenge", "the 401", Related::Challenge),
        ("registered", "the 200 for REGISTER", Related::Registered),
        ("first-register", "the first REGISTER", Related::FirstRegister),
        ("normal-register", "the normal registration", Related::NormalRegister),
        ("former-register", "the earlier registration", Related::FormerRegister),
        ("too-brief", "the 423", Related::TooBrief),
        ("refused", "the refused request", Related::Refused),
        ("subscribed", "the 200 for SUBSCRIBE", Related::Subscribed),
        ("offer", "the offer", Related::Offer),
        ("previous-response", "the previous response", Related::PreviousResponse),
        ("peer-sdp", "the peer's last SDP", Related::PeerSdp),
        ("prack-response", "the 200 for PRACK", Related::PrackResponse),
    ];

    pub(super) fn compile(text: &Text, source: &Source) -> Result<Related, Mistake> {
        source.choose(
            text,
            "message",
            Related::NAMES.iter().map(|(name, _, related)| (*name, *related)),
        )
    }

    pub(crate) fn describe(self) -> &'static str {
        Related::NAMES[self as usize].1
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum UriPart {
    Whole,
    Scheme,
    User,
    Host,
    Port,
    Param(Box<str>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum HeaderPart {
    Whole,
    /// Without parameters; the scheme of credentials.
    Value,
    Param(Box<str>),
    DisplayName,
    Uri(UriPart),
    SentBy,
    Number,
    Method,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SdpField {
    /// Session-level lines of one type.
    Line(u8),
    /// `c=` at session level and in the audio description.
    Connection,
    SessionBandwidth,
    Audio,
    Protocol,
    Bandwidth(&'static str),
    Codecs,
    Direction,
    Attribute(Box<str>),
    /// The format parameters of the codecs named, or one of them.
    Fmtp(Vec<Box<str>>, Option<Box<str>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PartField {
    /// Its value is the media type.
    Whole,
    ContentId,
    Disposition(Option<Box<str>>),
    Sdp(SdpField),
    Activation,
    Root,
    Namespace,
    /// Elements below the root; the last name may be an attribute.
    Xml(Vec<Box<str>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Place {
    /// The message as a whole, and how it travelled.
    Message,
    RequestUri(UriPart),
    Header(Name, HeaderPart),
    /// A header that has no [`Name`].
    OtherHeader(Box<str>, HeaderPart),
    Body,
    Part(PartKind, PartField),
    /// The seconds that a 200 for REGISTER grants.
    Granted,
    /// The seconds that a REGISTER asks for: in its Contact, or else in Expires.
    Expiry,
    /// What a REGISTER is for, such as `initial` or `removal`.
    Stage,
    /// Not in SIP, but in a step of radio and NAS signalling.
    Signal(super::SignalField),
}

/// How two values of a field are told to mean the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Token,
    Exact,
    Number,
    Uri,
    Host,
    Route,
    Via,
    SentBy,
    Parameterised,
    ContentId,
    Xml,
    /// A quoted, percent-encoded list, as in a feature tag.
    TagList,
    /// Equal but for the amount of white space, and for leading zeros.
    Words,
    MediaType,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub of: Related,
    pub place: Place,
    pub comparison: Comparison,
    /// As written, without `of`.
    pub path: Box<str>,
}

const PARTS: [(&str, PartKind); 6] = [
    ("sdp", PartKind::Sdp),
    ("pidf", PartKind::Pidf),
    ("msd", PartKind::Msd),
    ("control", PartKind::Control),
    ("ims", PartKind::Ims),
    ("reginfo", PartKind::Reginfo),
];

/// The segment that is wrong, and what could stand there.
type Wrong<'t> = (&'t str, Vec<&'static str>);

fn first_segment(path: &str) -> (&str, &str) {
    path.split_once('.').unwrap_or((path, ""))
}

impl Field {
    pub(super) fn compile(text: &Text, source: &Source) -> Result<Field, Mistake> {
        let (of, path) = match text.split_once(':') {
            Some((of, path)) => (Related::compile(&text.piece(of), source)?, path),
            None => (Related::This, &**text),
        };
        let signal = super::SignalField::parse(path).filter(|_| of == Related::This);
        let signal = signal.map(|field| field.map(Place::Signal).map_err(|paths| (path, paths)));
        let place = signal.unwrap_or_else(|| Place::parse(path)).map_err(|(wrong, choices)| {
            source.mistake(
                text,
                format!("unknown field `{wrong}` in `{path}`"),
                suggestion(wrong, choices.into_iter()),
            )
        })?;
        Ok(Field { of, comparison: place.comparison(), place, path: path.into() })
    }

    /// The path as a phrase, such as `Contact URI parameter sos`. A place in a body stays a path.
    pub(crate) fn in_words(&self) -> String {
        if let Place::Signal(field) = self.place {
            return field.words().to_owned();
        }
        let path = self.path.trim_start_matches("header.");
        if matches!(self.place, Place::Part(..)) {
            return path.to_owned();
        }
        let (owner, param) = path.split_once(".param.").unwrap_or((path, ""));
        let owner = owner.trim_end_matches(".value").replace(".uri", " URI").replace('.', " ");
        if param.is_empty() { owner } else { format!("{owner} parameter {param}") }
    }

    /// What a finding names: the header, `Request-URI`, or the place in the body.
    pub(crate) fn label(&self) -> Option<&str> {
        match &self.place {
            Place::Message => None,
            Place::RequestUri(_) => Some("Request-URI"),
            Place::Header(name, _) => Some(name.as_str()),
            Place::OtherHeader(name, _) => Some(name),
            Place::Granted => Some("Contact"),
            Place::Expiry => Some("Expires"),
            Place::Stage => None,
            Place::Body | Place::Part(..) | Place::Signal(_) => Some(&self.path),
        }
    }
}

impl Place {
    fn parse(path: &str) -> Result<Place, Wrong<'_>> {
        Ok(match first_segment(path) {
            ("message", "") => Place::Message,
            ("granted", "") => Place::Granted,
            ("expiry", "") => Place::Expiry,
            ("stage", "") => Place::Stage,
            ("Request-URI", rest) => Place::RequestUri(uri_part(rest)?),
            ("body", "") => Place::Body,
            ("body", rest) => {
                let (name, rest) = first_segment(rest);
                let (_, kind) = PARTS
                    .iter()
                    .find(|part| part.0 == name)
                    .ok_or_else(|| (name, PARTS.map(|part| part.0).to_vec()))?;
                Place::Part(*kind, part_field(*kind, rest)?)
            }
            ("header", rest) => {
                let (name, rest) = first_segment(rest);
                match Name::parse(name) {
                    Name::Other => Place::OtherHeader(name.into(), header_part(Name::Other, rest)?),
                    known => Place::Header(known, header_part(known, rest)?),
                }
            }
            (name, rest) => match Name::parse(name) {
                // A misspelt header would be absent from every message, so a rare one takes `header.`.
                Name::Other => {
                    return Err((
                        name,
                        Name::KNOWN
                            .iter()
                            .map(|known| known.1)
                            .chain(["Request-URI", "body", "message", "granted", "expiry", "stage"])
                            .collect(),
                    ));
                }
                known => Place::Header(known, header_part(known, rest)?),
            },
        })
    }
}

fn uri_part(path: &str) -> Result<UriPart, Wrong<'_>> {
    Ok(match first_segment(path) {
        ("", "") => UriPart::Whole,
        ("scheme", "") => UriPart::Scheme,
        ("user", "") => UriPart::User,
        ("host", "") => UriPart::Host,
        ("port", "") => UriPart::Port,
        ("param", name) if !name.is_empty() => UriPart::Param(name.into()),
        _ => return Err((path, vec!["scheme", "user", "host", "port", "param.NAME"])),
    })
}

fn header_part(name: Name, path: &str) -> Result<HeaderPart, Wrong<'_>> {
    Ok(match (name, first_segment(path)) {
        (_, ("", "")) => HeaderPart::Whole,
        (Name::CSeq, ("number", "")) => HeaderPart::Number,
        (Name::CSeq, ("method", "")) => HeaderPart::Method,
        (Name::CSeq, _) => return Err((path, vec!["number", "method"])),
        (_, ("param", name)) if !name.is_empty() => HeaderPart::Param(name.into()),
        (Name::Via, ("sent-by", "")) => HeaderPart::SentBy,
        (Name::Via, ("branch", "")) | (Name::From | Name::To, ("tag", "")) => {
            HeaderPart::Param(path.into())
        }
        (Name::Via, _) => return Err((path, vec!["sent-by", "branch", "param.NAME"])),
        (_, ("value", "")) => HeaderPart::Value,
        (_, ("display-name", "")) => HeaderPart::DisplayName,
        (_, ("uri", rest)) => HeaderPart::Uri(uri_part(rest)?),
        _ => return Err((path, vec!["value", "uri", "display-name", "tag", "param.NAME"])),
    })
}

fn part_field(kind: PartKind, path: &str) -> Result<PartField, Wrong<'_>> {
    Ok(match (kind, first_segment(path)) {
        (_, ("", "")) => PartField::Whole,
        (_, ("content-id", "")) => PartField::ContentId,
        (_, ("disposition", param)) => {
            PartField::Disposition((!param.is_empty()).then(|| param.into()))
        }
        (PartKind::Sdp, _) => PartField::Sdp(sdp_field(path)?),
        (PartKind::Msd, ("activation", "")) => PartField::Activation,
        (PartKind::Msd, _) => return Err((path, vec!["content-id", "disposition", "activation"])),
        (_, ("root", "")) => PartField::Root,
        (_, ("namespace", "")) => PartField::Namespace,
        _ => PartField::Xml(path.split('.').map(Box::from).collect()),
    })
}

fn sdp_field(path: &str) -> Result<SdpField, Wrong<'_>> {
    Ok(match first_segment(path) {
        ("version", "") => SdpField::Line(b'v'),
        ("origin", "") => SdpField::Line(b'o'),
        ("name", "") => SdpField::Line(b's'),
        ("time", "") => SdpField::Line(b't'),
        ("connection", "") => SdpField::Connection,
        ("bandwidth", "") => SdpField::SessionBandwidth,
        ("audio", rest) => match first_segment(rest) {
            ("", "") => SdpField::Audio,
            ("protocol", "") => SdpField::Protocol,
            ("bandwidth", "") => SdpField::Bandwidth("AS"),
            ("bandwidth", "rs") => SdpField::Bandwidth("RS"),
            ("bandwidth", "rr") => SdpField::Bandwidth("RR"),
            ("codecs", "") => SdpField::Codecs,
            ("direction", "") => SdpField::Direction,
            ("attribute", name) if !name.is_empty() => SdpField::Attribute(name.into()),
            ("fmtp", rest) if !rest.is_empty() => {
                let (codecs, param) = first_segment(rest);
                SdpField::Fmtp(
                    codecs.split('|').map(Box::from).collect(),
                    (!param.is_empty()).then(|| param.into()),
                )
            }
            _ => {
                return Err((
                    rest,
                    vec![
                        "protocol",
                        "bandwidth",
                        "bandwidth.rs",
                        "bandwidth.rr",
                        "codecs",
                        "direction",
                        "attribute.NAME",
                        "fmtp.CODEC",
                    ],
                ));
            }
        },
        _ => {
            return Err((
                path,
                vec!["version", "origin", "name", "time", "connection", "bandwidth", "audio"],
            ));
        }
    })
}
