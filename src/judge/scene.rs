//! What checks look at: a timeline, the declarations, and bodies parsed on demand.

use std::cell::OnceCell;

use crate::body::{Body, Document, Part, PartKind, Sdp};
use crate::profile::Declarations;
use crate::session::Timeline;

struct Contents<'p> {
    body: Body<'p>,
    sdp: OnceCell<Option<Sdp<'p>>>,
    /// By [`PartKind`].
    documents: [OnceCell<Option<Box<Document<'p>>>>; 7],
}

#[derive(Default)]
struct Cache<'p> {
    contents: OnceCell<Box<Contents<'p>>>,
    registration: OnceCell<Option<usize>>,
}

pub(crate) struct Scene<'s, 'p> {
    pub timeline: &'s Timeline<'p>,
    pub declarations: &'s Declarations,
    caches: Vec<Cache<'p>>,
}

impl<'s, 'p> Scene<'s, 'p> {
    pub(crate) fn new(timeline: &'s Timeline<'p>, declarations: &'s Declarations) -> Self {
        Scene {
            timeline,
            declarations,
            caches: timeline.entries.iter().map(|_| Cache::default()).collect(),
        }
    }

    fn contents(&self, entry: usize) -> &Contents<'p> {
        let parse = || {
            Box::new(Contents {
                body: Body::of(self.timeline.message(entry)),
                sdp: OnceCell::new(),
                documents: Default::default(),
            })
        };
        self.caches[entry].contents.get_or_init(parse)
    }

    pub(crate) fn body(&self, entry: usize) -> &Body<'p> {
        &self.contents(entry).body
    }

    pub(crate) fn part(&self, entry: usize, kind: PartKind) -> Option<&Part<'p>> {
        if self.timeline.message(entry).body().is_empty() {
            None
        } else {
            self.body(entry).part(kind)
        }
    }

    pub(crate) fn sdp(&self, entry: usize) -> Option<&Sdp<'p>> {
        self.contents(entry)
            .sdp
            .get_or_init(|| self.part(entry, PartKind::Sdp).map(|part| Sdp::parse(part.data)))
            .as_ref()
    }

    /// The first part of this kind, as XML. Of several control parts, the first that does more than list capabilities.
    pub(crate) fn document(&self, entry: usize, kind: PartKind) -> Option<&Document<'p>> {
        let parse = || {
            let mut documents = self
                .body(entry)
                .parts
                .iter()
                .filter(|part| part.kind == kind)
                .map(|part| Document::parse(part.data));
            let is_idle = |document: &Document<'_>| {
                document
                    .root()
                    .is_some_and(|root| root.children().all(|child| child.name() == "capabilities"))
            };
            let first = documents.next()?;
            Some(Box::new(if kind == PartKind::Control && is_idle(&first) {
                documents.find(|other| !is_idle(other)).unwrap_or(first)
            } else {
                first
            }))
        };
        self.contents(entry).documents[kind as usize].get_or_init(parse).as_deref()
    }

    /// The latest procedure of the registration that a message runs under.
    pub(crate) fn registration(&self, entry: usize) -> Option<usize> {
        *self.caches[entry].registration.get_or_init(|| self.find_registration(entry))
    }
}
