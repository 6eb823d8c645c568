//! The judge speaks of frames. For a log, its words become lines or records.

use super::Attempt;

/// Only where a number follows, so that other uses of the word stay.
pub(super) fn reword(text: &mut String, unit: &str) {
    let mut pieces = text.split("frame");
    let mut reworded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let after = piece.strip_prefix('s').unwrap_or(piece).as_bytes();
        let counts = matches!(after, [b' ', b'0'..=b'9', ..]) || piece.starts_with("(s)");
        let is_word = !reworded.ends_with(|c: char| c.is_alphanumeric() || c == '-');
        reworded.extend([if counts && is_word { unit } else { "frame" }, piece]);
    }
    *text = reworded;
}

impl Attempt {
    /// `unit` is what the input's numbers count.
    pub(crate) fn count_in(&mut self, unit: &str) {
        if unit != "frame" {
            let findings =
                self.findings.iter_mut().flat_map(|it| [&mut it.expected, &mut it.actual]);
            findings.chain(&mut self.notes).for_each(|text| reword(text, unit));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_numbered_frames_become_lines() {
        let mut text = "as in frame 7 (frames 8 to 9): a=framerate, sub-frame 2".to_owned();
        reword(&mut text, "line");
        assert_eq!(text, "as in line 7 (lines 8 to 9): a=framerate, sub-frame 2");
    }
}
