//! Tables that fit the terminal.

use comfy_table::{ColumnConstraint, ContentArrangement, Table, presets};

use crate::report::{Style, folded};

/// On a narrow page, a first column of ids is not wrapped. If they leave no room, the other cells
/// go below them.
pub(crate) fn table(
    width: usize,
    header: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    const MIN_TEXT_COLUMNS: usize = 22;
    let rows: Vec<_> = rows.collect();
    let is_narrow = width < Style::FULL_WIDTH;
    let widest = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
    let least = |at| if at == 0 { widest(at) } else { widest(at).min(MIN_TEXT_COLUMNS) };
    let columns = 0..rows.first().map_or(0, Vec::len);
    if is_narrow && columns.map(|at| least(at) + 2).sum::<usize>() > width {
        let below = |row: &[String]| format!("   {}", row.join("  "));
        let lines = rows.iter().flat_map(|row| [format!(" {}", row[0]), below(&row[1..])]);
        return Vec::from_iter(lines.flat_map(|line| folded(&line, width))).join("\n");
    }
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_content_arrangement(ContentArrangement::Dynamic)
        .set_width(width as u16)
        .add_rows(rows);
    if !header.is_empty() {
        table.set_header(header);
    }
    if let Some(first) = table.column_mut(0).filter(|_| is_narrow) {
        first.set_constraint(ColumnConstraint::ContentWidth);
    }
    table.to_string()
}

pub(super) fn pairs(width: usize, rows: impl IntoIterator<Item = (String, String)>) -> String {
    table(
        width,
        &[],
        rows.into_iter()
            .filter(|(_, value)| !value.is_empty())
            .map(|(name, value)| vec![name, value]),
    )
}
