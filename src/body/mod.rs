//! Message bodies: multipart, SDP, the XML documents and the MSD.

mod describe;
mod encoding;
mod msd;
mod multipart;
mod part;
mod pidf;
mod sdp;
mod xml;

pub(crate) use describe::{describe, printable_body};
pub(crate) use msd::{Msd, MsdError};
pub(crate) use multipart::Body;
pub(crate) use part::{Part, PartKind, bare_content_id, is_multipart, same_media_type};
pub(crate) use pidf::Location;
pub(crate) use sdp::Sdp;
pub(crate) use xml::{Document, Element};
