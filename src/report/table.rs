//! Tables in text. Where the page is too narrow for one, its rows become paragraphs.

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, LineStyle, Table, presets};

use super::printable;
use super::terminal::{HANGING_INDENT, MAX_VALUE_COLUMNS, Page, Tone, clip, columns};

const INDENT: usize = 2;
const GAP: usize = 2;
const MAX_NAME_COLUMNS: usize = 24;
/// Prose that is wrapped into fewer columns than this cannot be read.
const MIN_PROSE_COLUMNS: usize = 14;

/// How a column of a table behaves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Column {
    /// Never wrapped.
    Name,
    /// Never wrapped, and aligned to the right.
    Number,
    /// Wrapped if the table would be too wide.
    Prose,
}

impl Tone {
    const MARKED: [Tone; 6] =
        [Tone::Plain, Tone::Good, Tone::Bad, Tone::Doubt, Tone::Faint, Tone::Strong];

    /// Stands in for the code while a table is laid out: it has no width, and [`printable`]
    /// keeps it out of all other text.
    fn mark(self) -> char {
        ['\u{206a}', '\u{206b}', '\u{206c}', '\u{206d}', '\u{206e}', '\u{206f}'][self as usize]
    }
}

/// The fewest columns in which a column's cells can be read.
fn least_width<'a>((heading, kind): (&str, Column), cells: impl Iterator<Item = &'a str>) -> usize {
    let least = |cell: &str| match kind {
        Column::Prose => {
            let longest_word = cell.split(' ').map(columns).max().unwrap_or(0);
            columns(cell).min(longest_word.max(MIN_PROSE_COLUMNS))
        }
        Column::Name | Column::Number => columns(cell).min(MAX_NAME_COLUMNS),
    };
    cells.map(|cell| least(&printable(cell))).fold(columns(heading), usize::max)
}

impl Page {
    /// A table with a rule under its header. Columns without any content are left out.
    pub(crate) fn table<const N: usize>(
        &mut self,
        header: [(&str, Column); N],
        rows: &[[(Tone, String); N]],
    ) {
        self.table_sparing(&[], header, rows);
    }

    /// Unless it is verbose, a narrow page does without the `spare` columns, in their order, if
    /// that lets the table fit.
    pub(crate) fn table_sparing<const N: usize>(
        &mut self,
        spare: &[usize],
        header: [(&str, Column); N],
        rows: &[[(Tone, String); N]],
    ) {
        let mut used: Vec<_> =
            (0..N).filter(|at| rows.iter().any(|row| !row[*at].1.is_empty())).collect();
        if self.is_narrow() {
            let widths: [usize; N] = std::array::from_fn(|at| {
                least_width(header[at], rows.iter().map(|row| row[at].1.as_str()))
            });
            let mut spare = spare.iter().filter(|_| !self.is_verbose());
            while used.iter().map(|at| widths[*at] + GAP).sum::<usize>() + INDENT
                > self.style.width + GAP
            {
                let Some(next) = spare.next() else {
                    return rows.iter().for_each(|row| self.paragraph(&header, row));
                };
                used.retain(|at| at != next);
            }
        }
        let mut table = Table::new();
        table
            .load_style(presets::NOTHING.header_separator(LineStyle::none().fill('─')))
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width((self.style.width - INDENT) as u16)
            .set_header(used.iter().map(|at| self.cell(Tone::Faint, header[*at].0, Column::Name)));
        for row in rows {
            table.add_row(used.iter().map(|at| self.cell(row[*at].0, &row[*at].1, header[*at].1)));
        }
        for (column, at) in table.column_iter_mut().zip(&used) {
            column.set_padding((0, if Some(at) == used.last() { 0 } else { GAP as u16 }));
            if header[*at].1 != Column::Prose {
                column.set_constraint(ColumnConstraint::ContentWidth);
            }
            if header[*at].1 == Column::Number {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        for line in table.lines() {
            let tone = if line.chars().all(|c| c == '─') { Tone::Faint } else { Tone::Plain };
            let line =
                Tone::MARKED.iter().fold(line, |line, tone| line.replace(tone.mark(), tone.code()));
            self.tab(INDENT).put_inert(tone, &line).end_line();
        }
    }

    fn cell(&self, tone: Tone, text: &str, column: Column) -> String {
        let text = printable(text);
        let text =
            clip(&text, if column == Column::Prose { MAX_VALUE_COLUMNS } else { MAX_NAME_COLUMNS });
        if !self.style.colour || tone == Tone::Plain || text.is_empty() {
            return text.into_owned();
        }
        // Word by word, so that no colour runs on where the cell is wrapped.
        let words =
            text.split(' ').map(|word| format!("{}{word}{}", tone.mark(), Tone::Plain.mark()));
        words.collect::<Vec<_>>().join(" ")
    }

    /// A row's cells one after the other, each but the first behind its heading.
    fn paragraph(&mut self, header: &[(&str, Column)], row: &[(Tone, String)]) {
        let cells = header.iter().zip(row).filter(|(_, (_, text))| !text.is_empty());
        let mut is_open = false;
        for (at, ((heading, _), (tone, text))) in cells.enumerate() {
            let label = match at == 0 || heading.is_empty() {
                true => String::new(),
                false => format!("{heading}: "),
            };
            let width = columns(&label) + columns(&printable(text));
            if is_open && width + GAP <= self.room() {
                self.put(Tone::Plain, &" ".repeat(GAP));
            } else if is_open {
                self.end_line().tab(HANGING_INDENT);
            } else {
                self.tab(if at == 0 { INDENT } else { HANGING_INDENT });
            }
            is_open = width <= self.room();
            self.put(Tone::Faint, &label);
            if is_open {
                self.put(*tone, text)
            } else {
                self.wrap(*tone, text)
            };
        }
        if is_open {
            self.end_line();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Style;

    #[test]
    fn colour_does_not_change_the_layout_of_a_table() {
        let [plain, coloured] = [false, true].map(|colour| {
            let mut page = Page::new(&Style { colour, ..Style::default() });
            let row = [(Tone::Bad, "not seen".into()), (Tone::Faint, "word ".repeat(30) + "end")];
            page.table([("Result", Column::Name), ("Title", Column::Prose)], &[row]);
            page.into_text()
        });
        assert!(coloured.contains("\x1b[1;31mnot") && !plain.contains('\x1b'));
        assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), plain);
    }

    #[test]
    fn narrow_page_spares_a_column_and_then_writes_paragraphs() {
        let laid_out = |width, verbose| {
            let mut page = Page::new(&Style { width, verbose, colour: false });
            let row = ["a".repeat(20), "b".repeat(20), "c".repeat(20)].map(|it| (Tone::Plain, it));
            page.table_sparing(&[2], ["A", "B", "C"].map(|name| (name, Column::Name)), &[row]);
            page.into_text()
        };
        let shape = |text: String| (text.contains('─'), text.contains("ccc"));
        assert_eq!(shape(laid_out(66, false)), (true, true));
        assert_eq!(shape(laid_out(65, false)), (true, false));
        assert_eq!(shape(laid_out(65, true)), (false, true));
        let [a, b, c] = ["a", "b", "c"].map(|letter| letter.repeat(20));
        assert_eq!(laid_out(40, false), format!("  {a}\n    B: {b}\n    C: {c}\n"));
    }
}
