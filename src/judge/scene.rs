//! What checks look at: a timeline, the declarations, and bodies parsed on demand.

use std::cell::{OnceCell, RefCell};
use std::net::IpAddr;

use smallvec::SmallVec;

use super::signalling::Log;
use crate::body::{Body, Document, Element, Msd, MsdError, Part, PartKind, Sdp};
use crate::profile::Declarations;
use crate::session::Timeline;
use crate::sip::Digest;

const KNOWN_ADDRESSES: usize = 4;

type AddressText = SmallVec<[u8; 64]>;

struct Contents<'p> {
    body: Body<'p>,
    sdp: OnceCell<Option<Sdp<'p>>>,
    msds: OnceCell<Vec<Result<Msd, MsdError>>>,
    /// By place in the body's parts.
    documents: OnceCell<Vec<OnceCell<Document<'p>>>>,
}

#[derive(Default)]
struct Cache<'p> {
    contents: OnceCell<Box<Contents<'p>>>,
    registration: OnceCell<Option<usize>>,
    credentials: OnceCell<Vec<(&'p str, &'p str)>>,
}

pub(crate) struct Scene<'s, 'p> {
    pub timeline: &'s Timeline<'p>,
    pub declarations: &'s Declarations,
    pub(super) is_udp_invented: OnceCell<bool>,
    caches: Vec<Cache<'p>>,
    signalling: Log<'p>,
    /// A phone names the same few addresses over and over, and IPv6 is slow to parse.
    addresses: RefCell<SmallVec<[(AddressText, IpAddr); KNOWN_ADDRESSES]>>,
}

impl<'s, 'p> Scene<'s, 'p> {
    pub(crate) fn new(timeline: &'s Timeline<'p>, declarations: &'s Declarations) -> Self {
        Scene {
            timeline,
            declarations,
            is_udp_invented: OnceCell::new(),
            signalling: Log::of(&timeline.phone.signalling),
            addresses: RefCell::default(),
            caches: timeline.entries.iter().map(|_| Cache::default()).collect(),
        }
    }

    /// `None` if the phone has no radio or NAS signalling.
    pub(super) fn signalling(&self) -> Option<&Log<'p>> {
        Some(&self.signalling).filter(|log| !log.signals.is_empty())
    }

    fn contents(&self, entry: usize) -> &Contents<'p> {
        let parse = || {
            Box::new(Contents {
                body: Body::of(self.timeline.message(entry)),
                sdp: OnceCell::new(),
                msds: OnceCell::new(),
                documents: Default::default(),
            })
        };
        self.caches[entry].contents.get_or_init(parse)
    }

    pub(crate) fn body(&self, entry: usize) -> &Body<'p> {
        &self.contents(entry).body
    }

    /// The parts of this kind that checks look at: those that a header names, or else the first.
    /// A control part that only lists capabilities counts only if there is no other.
    fn chosen(&self, entry: usize, kind: PartKind) -> SmallVec<[usize; 2]> {
        if self.timeline.message(entry).body().is_empty() {
            return SmallVec::new();
        }
        let mut chosen: SmallVec<_> = self.body(entry).chosen(kind).collect();
        let is_active = |at: &usize| {
            let document = self.parsed(entry, *at);
            let is_idle =
                |root: Element<'_, '_>| root.children().all(|it| it.name() == "capabilities");
            !document.root().is_some_and(is_idle) || document.defect().is_some()
        };
        if kind == PartKind::Control && chosen.len() > 1 && chosen.iter().any(is_active) {
            chosen.retain(|at| is_active(at));
        }
        chosen
    }

    fn parsed(&self, entry: usize, at: usize) -> &Document<'p> {
        let Contents { body, documents, .. } = self.contents(entry);
        let documents =
            documents.get_or_init(|| body.parts.iter().map(|_| OnceCell::new()).collect());
        documents[at].get_or_init(|| Document::parse(body.parts[at].data))
    }

    pub(crate) fn parts(&self, entry: usize, kind: PartKind) -> impl Iterator<Item = &Part<'p>> {
        self.chosen(entry, kind).into_iter().map(move |at| &self.body(entry).parts[at])
    }

    /// The first of [`Scene::parts`].
    pub(crate) fn part(&self, entry: usize, kind: PartKind) -> Option<&Part<'p>> {
        self.parts(entry, kind).next()
    }

    /// [`Scene::parts`], as XML.
    pub(crate) fn documents(
        &self,
        entry: usize,
        kind: PartKind,
    ) -> impl Iterator<Item = &Document<'p>> {
        self.chosen(entry, kind).into_iter().map(move |at| self.parsed(entry, at))
    }

    pub(crate) fn document(&self, entry: usize, kind: PartKind) -> Option<&Document<'p>> {
        self.documents(entry, kind).next()
    }

    pub(crate) fn sdp(&self, entry: usize) -> Option<&Sdp<'p>> {
        self.contents(entry)
            .sdp
            .get_or_init(|| self.part(entry, PartKind::Sdp).map(|part| Sdp::parse(part.data)))
            .as_ref()
    }

    /// Each of the MSD [`Scene::parts`].
    pub(crate) fn msds(&self, entry: usize) -> &[Result<Msd, MsdError>] {
        let decode =
            || self.parts(entry, PartKind::Msd).map(|part| Msd::decode(part.data)).collect();
        self.contents(entry).msds.get_or_init(decode)
    }

    /// A parameter of the only Authorization header, as often as it is there. A dozen checks ask for one each.
    pub(super) fn credential(
        &self,
        entry: usize,
        header: &'p str,
        name: &str,
    ) -> impl Iterator<Item = &'p str> {
        let split = || {
            let mut params = Vec::with_capacity(12);
            params.extend(Digest::parse(header).params.iter());
            params
        };
        let params = self.caches[entry].credentials.get_or_init(split).iter();
        params.filter(move |(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, value)| *value)
    }

    /// `None` if the host is no IP address.
    pub(super) fn address(&self, host: &str) -> Option<IpAddr> {
        let mut known = self.addresses.borrow_mut();
        if let Some((_, address)) = known.iter().find(|(text, _)| **text == *host.as_bytes()) {
            return Some(*address);
        }
        let address = host.parse().ok()?;
        known.truncate(KNOWN_ADDRESSES - 1);
        known.insert(0, (AddressText::from_slice(host.as_bytes()), address));
        Some(address)
    }

    /// The latest procedure of the registration that a message runs under.
    pub(crate) fn registration(&self, entry: usize) -> Option<usize> {
        *self.caches[entry].registration.get_or_init(|| self.find_registration(entry))
    }
}
