//! How the values of each field are compared.

use super::{Comparison, HeaderPart, PartField, Place, UriPart};
use crate::sip::Name;

impl Place {
    pub(super) fn comparison(&self) -> Comparison {
        let of_uri = |part: &UriPart| match part {
            UriPart::Whole => Comparison::Uri,
            UriPart::Host => Comparison::Host,
            UriPart::User => Comparison::Exact,
            UriPart::Port => Comparison::Number,
            _ => Comparison::Token,
        };
        match self {
            Place::RequestUri(part)
            | Place::Header(_, HeaderPart::Uri(part))
            | Place::OtherHeader(_, HeaderPart::Uri(part)) => of_uri(part),
            Place::Header(name, HeaderPart::Whole) => match name {
                Name::CallId => Comparison::Exact,
                Name::Route | Name::RecordRoute | Name::ServiceRoute | Name::Path => {
                    Comparison::Route
                }
                Name::Via => Comparison::Via,
                Name::SecurityClient | Name::SecurityServer | Name::SecurityVerify => {
                    Comparison::Parameterised
                }
                Name::Expires | Name::MaxForwards | Name::ContentLength | Name::RSeq => {
                    Comparison::Number
                }
                _ => Comparison::Words,
            },
            Place::Header(Name::ContentType | Name::Accept, HeaderPart::Value)
            | Place::Part(_, PartField::Whole) => Comparison::MediaType,
            Place::Header(_, HeaderPart::SentBy) => Comparison::SentBy,
            Place::Header(_, HeaderPart::Number) | Place::Granted | Place::Expiry => {
                Comparison::Number
            }
            Place::Header(_, HeaderPart::Method) => Comparison::Exact,
            Place::Header(_, HeaderPart::Param(name)) => match &**name {
                "nonce" | "opaque" | "realm" | "username" => Comparison::Exact,
                "uri" | "pub-gruu" | "temp-gruu" => Comparison::Uri,
                "expires" | "spi-c" | "spi-s" | "port-c" | "port-s" => Comparison::Number,
                name if name.starts_with('+') => Comparison::TagList,
                _ => Comparison::Token,
            },
            Place::Part(_, PartField::ContentId) => Comparison::ContentId,
            Place::Part(_, PartField::Xml(path))
                if path.last().is_some_and(|name| &**name == "ref") =>
            {
                Comparison::ContentId
            }
            Place::Part(_, PartField::Xml(_) | PartField::Root | PartField::Namespace) => {
                Comparison::Xml
            }
            Place::Part(_, PartField::Sdp(_)) => Comparison::Words,
            _ => Comparison::Token,
        }
    }
}
