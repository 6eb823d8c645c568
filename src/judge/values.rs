//! Reads a field of a message, and the line that holds it.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::scene::Scene;
use crate::body::{Document, Element, Part, PartKind, Sdp};
use crate::profile::{HeaderPart, PartField, Place, SdpField, UriPart};
use crate::sip::{
    Address, Digest, Message, Name, Params, Uri, Via, split_byte, split_list, unescape,
};

pub(super) type Values<'p> = [Cow<'p, str>];
pub(super) type ValueList<'p> = SmallVec<[Cow<'p, str>; 4]>;

#[inline(always)]
fn add<'p>(values: &mut ValueList<'p>, found: impl IntoIterator<Item = &'p str>) {
    for value in found {
        values.push(Cow::Borrowed(value));
    }
}

impl<'p> Scene<'_, 'p> {
    /// The value of a field of the head that is sure to have one or none, as most have.
    #[inline(always)]
    pub(super) fn read_sole(&self, entry: usize, place: &Place) -> Option<Option<Cow<'p, str>>> {
        let message = self.timeline.message(entry);
        let value = match place {
            Place::Message => None,
            Place::RequestUri(part) => message.request_uri().and_then(|uri| uri_part(uri, part)),
            Place::Header(name, _) if !message.has(*name) => None,
            Place::Header(Name::CSeq, HeaderPart::Number) => Some(message.cseq_parts().0),
            Place::Header(Name::CSeq, HeaderPart::Method) => Some(message.cseq_parts().1),
            Place::Header(Name::Authorization, HeaderPart::Param(param)) => {
                let header = message.only_header(Name::Authorization)?;
                let mut values = self.credential(entry, header, param);
                let value = values.next();
                return values.next().is_none().then(|| value.map(unescape));
            }
            // Only the top Via is the sender's own.
            Place::Header(Name::Via, HeaderPart::SentBy) => message.top_via().map(|it| it.sent_by),
            Place::Header(Name::Via, HeaderPart::Param(param)) => {
                return Some(message.top_via().and_then(|it| it.params.get(param)).map(unescape));
            }
            Place::Header(name, part) => match (message.sole_value(*name)?, part) {
                (value, HeaderPart::Whole) => Some(value),
                (_, HeaderPart::Uri(part)) => {
                    message.address(*name).and_then(|it| uri_part(it.uri, part))
                }
                (value, HeaderPart::Param(_) | HeaderPart::DisplayName) => {
                    return Some(header_part(*name, value, part).map(unescape));
                }
                (value, _) => header_part(*name, value, part),
            },
            _ => return None,
        };
        Some(value.map(Cow::Borrowed))
    }

    /// Appends the values of a field; none if it is absent.
    pub(super) fn read(&self, entry: usize, place: &Place, values: &mut ValueList<'p>) {
        match self.read_sole(entry, place) {
            Some(value) => value.into_iter().for_each(|value| values.push(value)),
            None => self.read_several(entry, place, values),
        }
    }

    /// For a field that [`Scene::read_sole`] does not read.
    pub(super) fn read_several(&self, entry: usize, place: &Place, values: &mut ValueList<'p>) {
        self.read_as_written(entry, place, values);
        if let Place::Header(_, part) | Place::OtherHeader(_, part) = place
            && matches!(part, HeaderPart::Param(_) | HeaderPart::DisplayName)
        {
            for value in values {
                if let Cow::Borrowed(written) = *value {
                    *value = unescape(written);
                }
            }
        }
    }

    /// Whether a field that each of several headers, list items, parts or elements needs is
    /// missing from one of them.
    pub(super) fn has_gap(&self, entry: usize, place: &Place) -> bool {
        let message = self.timeline.message(entry);
        match place {
            Place::Header(name, part) if is_needed_in_each(*name, part) => {
                let lacks = |value| header_part(*name, value, part).is_none();
                message.sole_value(*name).is_none()
                    && match name.is_list() {
                        true => message.values(*name).any(lacks),
                        false => message.headers(*name).any(lacks),
                    }
            }
            Place::Part(kind, PartField::Xml(path)) => {
                let mut roots = self.documents(entry, *kind).filter_map(Document::root);
                roots.any(|root| has_xml_gap(root, path))
            }
            Place::Part(kind, field @ (PartField::ContentId | PartField::Disposition(_))) => {
                self.parts(entry, *kind).any(|part| mime_field(part, field).is_none())
            }
            _ => false,
        }
    }

    #[inline]
    fn read_as_written(&self, entry: usize, place: &Place, values: &mut ValueList<'p>) {
        let message = self.timeline.message(entry);
        match place {
            Place::Message | Place::RequestUri(_) | Place::Signal(_) => {}
            Place::Stage => add(values, self.stage(entry)),
            Place::Expiry => add(values, crate::session::asked_expiry(message)),
            Place::Header(Name::Authorization, HeaderPart::Param(param))
                if let Some(header) = message.only_header(Name::Authorization) =>
            {
                add(values, self.credential(entry, header, param))
            }
            Place::Header(Name::Via, part) if !matches!(part, HeaderPart::Whole) => add(
                values,
                message
                    .first_value(Name::Via)
                    .and_then(|value| header_part(Name::Via, value, part)),
            ),
            Place::Header(name, part) if name.is_list() => add(
                values,
                message.values(*name).filter_map(|value| header_part(*name, value, part)),
            ),
            Place::Header(name, part) => add(
                values,
                message.headers(*name).filter_map(|value| header_part(*name, value, part)),
            ),
            Place::OtherHeader(name, part) => {
                add(
                    values,
                    message
                        .other_headers(name)
                        .flat_map(|(_, line)| split_list(line))
                        .filter_map(|value| header_part(Name::Other, value, part)),
                );
            }
            Place::Body if message.body().is_empty() => {}
            Place::Body => add(values, [message.header(Name::ContentType).unwrap_or("a body")]),
            Place::Part(kind, field) => self.read_part(entry, *kind, field, values),
            Place::Granted => values.extend(
                self.timeline.granted_seconds(entry).map(|seconds| Cow::Owned(seconds.to_string())),
            ),
        }
    }

    #[inline(never)]
    fn read_part(
        &self,
        entry: usize,
        kind: PartKind,
        field: &PartField,
        values: &mut ValueList<'p>,
    ) {
        let roots = || self.documents(entry, kind).filter_map(Document::root);
        match field {
            PartField::Whole | PartField::ContentId | PartField::Disposition(_) => {
                add(values, self.parts(entry, kind).filter_map(|part| mime_field(part, field)))
            }
            PartField::Sdp(field) => {
                self.sdp(entry).into_iter().for_each(|sdp| read_sdp(sdp, field, values))
            }
            PartField::Activation => {
                let decoded = self.msds(entry).iter().flatten();
                add(values, decoded.map(|msd| if msd.automatic { "automatic" } else { "manual" }))
            }
            PartField::Root => add(values, roots().map(Element::name)),
            PartField::Namespace => values.extend(roots().map(|root| root.namespace().clone())),
            PartField::Xml(path) => roots().for_each(|root| read_xml(root, path, values)),
        }
    }

    /// The line of the message that a finding should quote.
    pub(super) fn line(&self, entry: usize, place: &Place) -> Option<String> {
        let message = self.timeline.message(entry);
        let joined = |lines: Vec<&str>| (!lines.is_empty()).then(|| lines.join("\n"));
        match place {
            Place::Message | Place::Signal(_) | Place::Stage | Place::RequestUri(_) => {
                Some(message.start_line().to_owned())
            }
            Place::Header(name, _) => joined(message.lines(*name).take(8).collect()),
            Place::OtherHeader(name, _) => {
                joined(message.other_headers(name).map(|(line, _)| line).take(8).collect())
            }
            Place::Granted => joined(message.lines(Name::Contact).take(8).collect()),
            Place::Expiry => joined(
                message.lines(Name::Expires).chain(message.lines(Name::Contact)).take(8).collect(),
            ),
            Place::Part(_, PartField::Sdp(field)) => {
                sdp_line(self.sdp(entry)?, field).map(str::to_owned)
            }
            Place::Part(kind, PartField::Xml(path)) => {
                let root = self.document(entry, *kind)?.root()?;
                let deepest = path.iter().fold(root, |element, name| {
                    element.children().find(|child| child.name() == &**name).unwrap_or(element)
                });
                Some(deepest.start_tag())
            }
            Place::Part(kind, PartField::Root | PartField::Namespace) => {
                Some(self.document(entry, *kind)?.root()?.start_tag())
            }
            Place::Part(kind, PartField::Disposition(_)) => self
                .part(entry, *kind)?
                .disposition
                .map(|value| format!("Content-Disposition: {value}")),
            Place::Part(..) | Place::Body => None,
        }
    }
}

/// Several Contacts may differ in their feature tags, and other lists are meant to hold unlike items.
fn is_needed_in_each(name: Name, part: &HeaderPart) -> bool {
    match (name, part) {
        (Name::Contact, HeaderPart::Param(param)) => &**param == "+sip.instance",
        (
            Name::Contact | Name::From | Name::To | Name::PAccessNetworkInfo | Name::Authorization,
            _,
        ) => true,
        _ => false,
    }
}

fn mime_field<'p>(part: &Part<'p>, field: &PartField) -> Option<&'p str> {
    match field {
        PartField::ContentId => part.content_id,
        PartField::Disposition(None) => Some(Params::split(part.disposition?).0),
        PartField::Disposition(Some(name)) => Params::split(part.disposition?).1.get(name),
        _ => Some(part.media_type),
    }
}

fn uri_part<'p>(text: &'p str, part: &UriPart) -> Option<&'p str> {
    if matches!(part, UriPart::Whole) {
        return Some(text);
    }
    let uri = Uri::parse(text)?;
    match part {
        UriPart::Whole => Some(text),
        UriPart::Scheme => Some(uri.scheme),
        UriPart::User => Some(uri.user).filter(|user| !user.is_empty()),
        UriPart::Host => Some(uri.host).filter(|host| !host.is_empty()),
        UriPart::Port => uri.port,
        UriPart::Param(name) => uri.params.get(name),
    }
}

fn header_part<'p>(name: Name, value: &'p str, part: &HeaderPart) -> Option<&'p str> {
    let is_digest = matches!(
        name,
        Name::Authorization
            | Name::ProxyAuthorization
            | Name::WwwAuthenticate
            | Name::ProxyAuthenticate
    );
    match part {
        HeaderPart::Whole | HeaderPart::Number | HeaderPart::Method => Some(value),
        HeaderPart::Value if is_digest => Some(Digest::parse(value).scheme),
        HeaderPart::Value => Some(Params::split(value).0),
        HeaderPart::Param(param) if is_digest => Digest::parse(value).params.get(param),
        HeaderPart::Param(param) => Params::split(value).1.get(param),
        HeaderPart::DisplayName => {
            Some(Address::parse(value).display_name).filter(|name| !name.is_empty())
        }
        HeaderPart::Uri(part) => uri_part(Address::parse(value).uri, part),
        HeaderPart::SentBy => Some(Via::parse(value).sent_by),
    }
}

/// Whether the header or body part that holds a field is missing altogether.
pub(super) fn is_absent(scene: &Scene<'_, '_>, entry: usize, place: &Place) -> bool {
    let message: &Message = scene.timeline.message(entry);
    match place {
        Place::Header(name, _) => !message.has(*name),
        Place::OtherHeader(name, _) => message.other_headers(name).next().is_none(),
        Place::Part(kind, _) => scene.part(entry, *kind).is_none(),
        _ => false,
    }
}

fn read_sdp<'p>(sdp: &Sdp<'p>, field: &SdpField, values: &mut ValueList<'p>) {
    let session = sdp.session();
    match (field, sdp.audio()) {
        (SdpField::Line(kind), _) => add(values, session.values(*kind)),
        (SdpField::Connection, audio) => add(
            values,
            session.values(b'c').chain(audio.into_iter().flat_map(|audio| audio.values(b'c'))),
        ),
        (SdpField::SessionBandwidth, _) => add(values, session.named(b'b', "AS")),
        (_, None) => {}
        (SdpField::Audio, Some(audio)) => add(values, audio.values(b'm')),
        (SdpField::Protocol, Some(audio)) => {
            add(values, audio.values(b'm').filter_map(|line| line.split_ascii_whitespace().nth(2)))
        }
        (SdpField::Bandwidth(kind), Some(audio)) => add(values, audio.named(b'b', kind)),
        (SdpField::Codecs, Some(_)) => add(values, sdp.audio_codecs().iter().map(|it| it.encoding)),
        (SdpField::Direction, Some(_)) => add(values, [sdp.direction()]),
        (SdpField::Attribute(name), Some(audio)) => add(values, audio.named(b'a', name)),
        (SdpField::Fmtp(names, param), Some(audio)) => {
            // Only the preferred payload type of a codec is the one that the tables describe.
            let first = |name: &str| {
                sdp.audio_codecs().iter().copied().find(|codec| {
                    codec.encoding.eq_ignore_ascii_case(name)
                        || split_byte(codec.encoding, b'/')
                            .is_some_and(|(own, _)| own.eq_ignore_ascii_case(name))
                })
            };
            let lines = names.iter().filter_map(|name| audio.fmtp(first(name)?));
            match param.as_deref() {
                None => add(values, lines),
                Some("names") => add(
                    values,
                    lines.flat_map(|line| Params::new(line).iter()).map(|(name, _)| name),
                ),
                Some(param) => {
                    let all = lines.flat_map(|line| Params::new(line).iter());
                    add(values, all.filter(|it| it.0.eq_ignore_ascii_case(param)).map(|it| it.1))
                }
            }
        }
    }
}

fn sdp_line<'p>(sdp: &Sdp<'p>, field: &SdpField) -> Option<&'p str> {
    let audio = sdp.audio().map_or(&[][..], |audio| audio.lines());
    let starting =
        |lines: &[&'p str], start: &str| lines.iter().copied().find(|line| line.starts_with(start));
    let found = match field {
        SdpField::Line(kind) => {
            return starting(sdp.session().lines(), &format!("{}=", char::from(*kind)));
        }
        SdpField::SessionBandwidth => return starting(sdp.session().lines(), "b=AS"),
        SdpField::Connection => {
            starting(audio, "c=").or_else(|| starting(sdp.session().lines(), "c="))
        }
        SdpField::Bandwidth(kind) => starting(audio, &format!("b={kind}")),
        SdpField::Attribute(name) => starting(audio, &format!("a={name}")),
        SdpField::Direction => starting(audio, &format!("a={}", sdp.direction())),
        SdpField::Fmtp(names, _) => {
            let codec = sdp.audio_codecs().iter().find(|codec| {
                names.iter().any(|name| {
                    codec
                        .encoding
                        .strip_prefix(&**name)
                        .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
                })
            });
            codec.and_then(|codec| starting(audio, &format!("a=fmtp:{} ", codec.payload_type)))
        }
        SdpField::Audio | SdpField::Protocol | SdpField::Codecs => None,
    };
    found.or(audio.first().copied())
}

fn read_xml<'p>(element: Element<'_, 'p>, path: &[Box<str>], values: &mut ValueList<'p>) {
    let Some((name, rest)) = path.split_first() else {
        values.push(element.text());
        return;
    };
    if let Some(value) = rest.is_empty().then(|| element.attribute(name)).flatten() {
        values.push(value);
        return;
    }
    own_children(element, name).for_each(|child| read_xml(child, rest, values));
}

fn has_xml_gap(element: Element<'_, '_>, path: &[Box<str>]) -> bool {
    let Some((name, rest)) = path.split_first() else { return false };
    let mut children = own_children(element, name).peekable();
    match children.peek() {
        None => !rest.is_empty() || element.attribute(name).is_none(),
        Some(_) => children.any(|child| has_xml_gap(child, rest)),
    }
}

fn own_children<'d, 'p>(
    element: Element<'d, 'p>,
    name: &str,
) -> impl Iterator<Item = Element<'d, 'p>> {
    element.children().filter(move |it| it.name() == name && it.namespace() == element.namespace())
}
