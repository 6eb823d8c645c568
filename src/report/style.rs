//! How a report is presented.

/// What the user, and the terminal, ask of a report.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Use ANSI colours in text.
    pub colour: bool,
    /// Show every attempt and capture in full, however many there are.
    pub verbose: bool,
    /// The columns of text, from [`Style::MIN_WIDTH`] to [`Style::FULL_WIDTH`].
    pub width: usize,
}

impl Style {
    pub const MIN_WIDTH: usize = 40;
    /// For files, pipes and wide terminals.
    pub const FULL_WIDTH: usize = 100;
}

impl Default for Style {
    fn default() -> Style {
        Style { colour: false, verbose: false, width: Style::FULL_WIDTH }
    }
}
