//! What checks look at: a timeline, the declarations, and bodies parsed on demand.

use std::cell::{Cell, OnceCell, RefCell};

use smallvec::SmallVec;

use super::signalling::Log;
use crate::body::{Body, Document, Element, Location, Msd, MsdError, Part, PartKind, Sdp};
use crate::profile::{Declarations, Related};
use crate::session::{Agreement, Timeline};
use crate::sip::{Cut, Digest, Mechanism, WellFormed, starts_with_ignore_case};

struct Contents<'p> {
    body: Body<'p>,
    sdp: OnceCell<Option<Sdp<'p>>>,
    msds: OnceCell<Vec<Result<Msd, MsdError>>>,
    location_defect: OnceCell<Option<String>>,
    /// By place in the body's parts.
    documents: OnceCell<Vec<OnceCell<Document<'p>>>>,
}

#[derive(Default)]
struct Cache<'p> {
    contents: OnceCell<Box<Contents<'p>>>,
    registration: OnceCell<Option<usize>>,
    credentials: OnceCell<Vec<(&'p str, &'p str)>>,
    /// Of the agreement that this challenge makes.
    choices: OnceCell<Vec<Mechanism<'p>>>,
    related: [Cell<u32>; Related::COUNT],
}

pub(crate) struct Scene<'s, 'p> {
    pub timeline: &'s Timeline<'p>,
    pub declarations: &'s Declarations,
    pub(super) is_udp_invented: OnceCell<bool>,
    caches: Vec<Cache<'p>>,
    signalling: Log<'p>,
    pub(super) well_formed: RefCell<WellFormed<'p>>,
}

impl<'s, 'p> Scene<'s, 'p> {
    pub(crate) fn new(timeline: &'s Timeline<'p>, declarations: &'s Declarations) -> Self {
        Scene {
            timeline,
            declarations,
            is_udp_invented: OnceCell::new(),
            signalling: Log::of(&timeline.phone.signalling),
            well_formed: RefCell::default(),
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
                location_defect: OnceCell::new(),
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
        let mut chosen = self.body(entry).chosen(kind);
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
        let parse = || {
            let mut text = self.part(entry, PartKind::Sdp)?.data;
            if self.timeline.message(entry).cut() != Cut::Nothing {
                // Half a line would read as a wrong value.
                text = &text[..memchr::memrchr(b'\n', text).map_or(0, |end| end + 1)];
            }
            Some(Sdp::parse(text))
        };
        self.contents(entry).sdp.get_or_init(parse).as_ref()
    }

    /// Whether a message has SDP, or may have it where the capture has cut it.
    pub(super) fn may_have_sdp(&self, entry: usize) -> bool {
        let message = self.timeline.message(entry);
        let is_hidden = message.cut() != Cut::Nothing && message.content_length() != Some(0);
        is_hidden || self.part(entry, PartKind::Sdp).is_some()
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
        params
            .filter(move |(known, _)| {
                known.len() == name.len() && starts_with_ignore_case(known, name)
            })
            .map(|(_, value)| *value)
    }

    /// [`Agreement::choices`]
    pub(super) fn choices(&self, agreement: &Agreement) -> &[Mechanism<'p>] {
        let choices = &self.caches[agreement.challenge].choices;
        choices.get_or_init(|| agreement.choices(self.timeline).into_vec())
    }

    /// `None` if the capture does not hold it. It is sought once for each message.
    #[inline]
    pub(super) fn related(&self, entry: usize, related: Related) -> Option<usize> {
        const UNKNOWN: u32 = 0;
        const NONE: u32 = 1;
        let known = &self.caches[entry].related[related as usize];
        if known.get() == UNKNOWN {
            known.set(self.find_related(entry, related).map_or(NONE, |other| other as u32 + 2));
        }
        (known.get() as usize).checked_sub(2)
    }

    /// What keeps the PIDF-LO of a message from conveying a location.
    pub(super) fn location_defect(&self, entry: usize) -> Option<&str> {
        let find = || self.documents(entry, PartKind::Pidf).find_map(|it| Location(it).defect());
        self.contents(entry).location_defect.get_or_init(find).as_deref()
    }

    /// The latest procedure of the registration that a message runs under.
    pub(crate) fn registration(&self, entry: usize) -> Option<usize> {
        *self.caches[entry].registration.get_or_init(|| self.find_registration(entry))
    }
}
