//! Bodies in words, for people.

use super::{Body, Document, Location, Msd, MsdError, Part, PartKind, Sdp};
use crate::sip::{Message, Name};

type Fields = Vec<(String, String)>;

/// A title and named values for each part that has a known meaning.
pub(crate) fn describe(message: &Message) -> Vec<(&'static str, Fields)> {
    let describe_part = |part: &Part<'_>| {
        Some(match part.kind {
            PartKind::Sdp => ("SDP", sdp(&Sdp::parse(part.data))),
            PartKind::Pidf => ("Location", location(&Location(&Document::parse(part.data)))),
            PartKind::Msd => (
                "MSD",
                Msd::decode(part.data).map_or_else(
                    |error| vec![("error".into(), error.to_string())],
                    |decoded| msd(&decoded),
                ),
            ),
            PartKind::Control => ("eCall control", elements(&Document::parse(part.data))),
            PartKind::Ims => ("3GPP IM CN subsystem XML", elements(&Document::parse(part.data))),
            PartKind::Reginfo | PartKind::Other => return None,
        })
    };
    Body::of(message).parts.iter().filter_map(describe_part).collect()
}

/// The body as it was sent, with each binary part in hexadecimal.
pub(crate) fn printable_body(message: &Message) -> String {
    let whole = message.body();
    let is_text = |data: &[u8]| {
        std::str::from_utf8(data).is_ok()
            && data.iter().all(|b| *b >= b' ' || b.is_ascii_whitespace())
    };
    let is_binary = |part: &&Part<'_>| {
        !is_text(part.sent) || part.kind == PartKind::Msd && part.sent == part.data
    };
    let body = Body::of(message);
    let stands_in_body = |part: &Part<'_>| whole.as_ptr_range().contains(&part.sent.as_ptr());
    let parts = || body.parts.iter().filter(|part| !part.sent.is_empty());
    let is_compressed = message.has(Name::ContentEncoding);
    if !is_text(whole) && (is_compressed || !parts().all(stands_in_body)) {
        return hex::encode_upper(whole);
    }
    let (mut text, mut done) = (String::new(), 0);
    for part in parts().filter(is_binary).filter(|part| stands_in_body(part)) {
        let start = part.sent.as_ptr() as usize - whole.as_ptr() as usize;
        text += &String::from_utf8_lossy(&whole[done..start]);
        text += &hex::encode_upper(part.sent);
        done = start + part.sent.len();
    }
    text + &String::from_utf8_lossy(&whole[done..])
}

fn sdp(sdp: &Sdp<'_>) -> Fields {
    let mut fields: Fields =
        sdp.session().values(b'c').map(|address| ("connection".into(), address.into())).collect();
    for media in sdp.media() {
        fields.extend(media.values(b'm').map(|line| ("media".into(), line.into())));
        fields.extend(media.values(b'c').map(|address| ("connection".into(), address.into())));
        fields.push((
            "codecs".into(),
            media.codecs().map(|codec| codec.encoding).collect::<Vec<_>>().join(", "),
        ));
        fields.extend(
            media.named(b'b', "AS").map(|rate| ("bandwidth".into(), format!("{rate} kbit/s"))),
        );
    }
    fields.push(("direction".into(), sdp.direction().into()));
    fields
}

fn location(location: &Location<'_, '_>) -> Fields {
    let mut fields = location.details();
    fields.extend(location.defect().map(|defect| ("error".into(), defect)));
    fields
}

fn elements(document: &Document<'_>) -> Fields {
    let content = document.elements().skip(1).filter_map(|element| {
        let attributes = element.attributes();
        let value = format!("{attributes} {}", element.text()).trim().to_owned();
        (!value.is_empty()).then(|| (element.name().to_owned(), value))
    });
    content.chain(document.defect().map(|error| ("error".into(), error.into()))).collect()
}

fn msd(msd: &Msd) -> Fields {
    let known = |value: Option<String>| value.unwrap_or_else(|| "unknown".into());
    let yes_no = |flag: bool| if flag { "yes" } else { "no" }.to_owned();
    let time = msd.timestamp.and_then(|seconds| jiff::Timestamp::from_second(seconds.into()).ok());
    let mut fields = vec![
        ("version", msd.version.to_string()),
        ("message", msd.message_id.to_string()),
        ("activation", if msd.automatic { "automatic" } else { "manual" }.into()),
        ("test call", yes_no(msd.test_call)),
        ("vehicle type", msd.vehicle_type.into()),
        ("VIN", msd.vin.clone()),
        ("propulsion", msd.propulsion.join(", ")),
        ("time", known(time.map(|time| time.to_string()))),
        (
            "position",
            known(
                msd.degrees().map(|(latitude, longitude)| format!("{latitude:.6} {longitude:.6}")),
            ),
        ),
        ("trusted", yes_no(msd.position_trusted)),
        ("direction", known(msd.direction.map(|degrees| format!("{degrees}°")))),
        ("occupants", known(msd.occupants.map(|count| count.to_string()))),
    ];
    fields.extend(
        msd.recent
            .iter()
            .map(|(north, east)| ("earlier position", format!("{north:+} {east:+} (× 0.1″)"))),
    );
    fields.extend(msd.additional.as_ref().map(|(oid, data)| {
        let oid: Vec<_> = oid.iter().map(u64::to_string).collect();
        ("additional data", format!("{}: {}", oid.join("."), hex::encode_upper(data)))
    }));
    fields.extend(msd.out_of_range.map(|name| ("error", MsdError::Range(name).to_string())));
    fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
}
