//! Remarks for the capture's accounting, a few of each kind.

const SHOWN_OF_A_KIND: u64 = 3;

#[derive(Clone, Copy)]
pub(super) enum Topic {
    WrongSecret,
    Resynchronisation,
    Unanswered,
    OtherAlgorithm,
    WrongKey,
    WrongIcv,
    SecretsBlock,
    Tunnel,
}

/// In the order of [`Topic`].
const MORE: [&str; Topic::Tunnel as usize + 1] = [
    "challenge(s) match none of the keys given",
    "REGISTER(s) ask for resynchronisation",
    "security agreement(s) were not taken up",
    "security agreement(s) run under other algorithms than the first choice",
    "SA(s) do not fit the keys given for them",
    "ESP packet(s) have a wrong ICV",
    "problem(s) with secrets blocks",
    "IKEv2 tunnel(s) stay encrypted",
];

#[derive(Default)]
pub(super) struct Notes {
    sentences: Vec<String>,
    counts: [u64; MORE.len()],
}

impl Notes {
    pub(super) fn add(&mut self, topic: Topic, sentence: impl FnOnce() -> String) {
        self.counts[topic as usize] += 1;
        if self.counts[topic as usize] <= SHOWN_OF_A_KIND {
            self.sentences.push(sentence());
        }
    }

    pub(super) fn into_sentences(mut self) -> Vec<String> {
        let surplus = self.counts.iter().zip(MORE).filter(|(count, _)| **count > SHOWN_OF_A_KIND);
        self.sentences.extend(
            surplus.map(|(count, what)| format!("{} more {what}.", count - SHOWN_OF_A_KIND)),
        );
        self.sentences
    }
}
