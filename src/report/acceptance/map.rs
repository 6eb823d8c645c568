//! The route and the calls on it, as SVG drawn from the GPS fixes alone.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use super::marks::step;
use super::{Acceptance, spot};
use crate::judge::acceptance::Fix;
use crate::report::wording::count;

const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 280.0;
const MARGIN: f64 = 30.0;
const METRES_PER_DEGREE: f64 = 111_320.0;
/// A map shows at least this many metres from top to bottom.
const LEAST_METRES: f64 = 150.0;
/// Places far apart get a map each.
const MAX_MAPS: usize = 6;
/// What lies further apart than this, about 1 km, is in different places.
const NEAR_DEGREES: f64 = 0.01;
/// Between fixes that are further apart, the way is not known.
const JUMP_METRES: f64 = 2000.0;

/// The bounds of some fixes.
#[derive(Clone, Copy)]
struct Area {
    south: f64,
    north: f64,
    west: f64,
    east: f64,
}

impl Area {
    fn of(Fix { latitude, longitude }: Fix) -> Area {
        Area { south: latitude, north: latitude, west: longitude, east: longitude }
    }

    fn with(self, other: Area) -> Area {
        Area {
            south: self.south.min(other.south),
            north: self.north.max(other.north),
            west: self.west.min(other.west),
            east: self.east.max(other.east),
        }
    }

    /// In degrees; 0 if they overlap.
    fn distance(self, other: Area) -> f64 {
        let across = (self.west - other.east).max(other.west - self.east).max(0.0);
        across.hypot((self.south - other.north).max(other.south - self.north).max(0.0))
    }

    /// At most [`MAX_MAPS`] that hold all the fixes.
    fn all(fixes: impl Iterator<Item = Fix>) -> Vec<Area> {
        let mut areas: Vec<Area> = Vec::new();
        for fix in fixes.map(Area::of) {
            if areas.iter().any(|area| area.distance(fix) == 0.0) {
                continue;
            }
            areas.push(fix);
            loop {
                let pairs =
                    (0..areas.len()).flat_map(|later| (0..later).map(move |it| (it, later)));
                let apart =
                    pairs.map(|(one, other)| (areas[one].distance(areas[other]), one, other));
                match apart.min_by(|a, b| a.0.total_cmp(&b.0)) {
                    Some((degrees, one, other))
                        if degrees < NEAR_DEGREES || areas.len() > MAX_MAPS =>
                    {
                        let other = areas.remove(other);
                        areas[one] = areas[one].with(other);
                    }
                    _ => break,
                }
            }
        }
        areas
    }
}

/// An area on its sheet, with north at the top.
struct Sheet {
    area: Area,
    centre: Fix,
    /// How much shorter a degree of longitude is here.
    shrink: f64,
    pixels_per_metre: f64,
}

impl Sheet {
    fn of(area: Area) -> Sheet {
        let (latitude, longitude) =
            ((area.south + area.north) / 2.0, (area.west + area.east) / 2.0);
        let shrink = latitude.to_radians().cos();
        let fit = |room: f64, degrees: f64| {
            (room - 2.0 * MARGIN) / (degrees * METRES_PER_DEGREE).max(LEAST_METRES)
        };
        let pixels_per_metre =
            fit(WIDTH, (area.east - area.west) * shrink).min(fit(HEIGHT, area.north - area.south));
        Sheet { area, centre: Fix { latitude, longitude }, shrink, pixels_per_metre }
    }

    /// `None` if it is on another sheet.
    fn point(&self, fix: Fix) -> Option<(f64, f64)> {
        let scale = METRES_PER_DEGREE * self.pixels_per_metre;
        let x = WIDTH / 2.0 + (fix.longitude - self.centre.longitude) * self.shrink * scale;
        let y = HEIGHT / 2.0 - (fix.latitude - self.centre.latitude) * scale;
        (self.area.distance(Area::of(fix)) == 0.0).then_some((x, y))
    }

    /// The data of an SVG path, without steps that are too small to see.
    fn path(&self, fixes: &[Fix]) -> String {
        let (mut path, mut pen) = (String::new(), None::<(f64, f64)>);
        for point in fixes.iter().map(|fix| self.point(*fix)) {
            let moved = point.zip(pen).map(|(to, from)| (to.0 - from.0).hypot(to.1 - from.1));
            if moved.is_some_and(|pixels| pixels < 1.0) {
                continue;
            }
            let is_joined =
                moved.is_some_and(|it| it < (JUMP_METRES * self.pixels_per_metre).max(3.0));
            if let Some((x, y)) = point {
                let _ = write!(path, "{}{x:.1} {y:.1}", if is_joined { 'L' } else { 'M' });
            }
            pen = point;
        }
        path
    }

    fn write_scale(&self, out: &mut dyn Write) -> io::Result<()> {
        let metres = step(WIDTH / self.pixels_per_metre);
        let name =
            if metres < 1000.0 { format!("{metres} m") } else { format!("{} km", metres / 1000.0) };
        let (length, y) = (metres * self.pixels_per_metre, HEIGHT - 10.0);
        writeln!(
            out,
            "<path class=\"scale\" d=\"M10 {}v4h{length:.1}v-4\"/><text x=\"{:.1}\" y=\"{y}\">{name}</text>\
             <text class=\"end\" x=\"{}\" y=\"18\">N ↑</text>",
            y - 4.0,
            length + 16.0,
            WIDTH - 10.0
        )
    }
}

/// Writes nothing if no call has a position.
pub(super) fn write(acceptance: &Acceptance<'_>, out: &mut dyn Write) -> io::Result<()> {
    let all = &acceptance.records.calls;
    let calls: Vec<_> = all.iter().filter_map(|call| Some((call, spot(call)?))).collect();
    if calls.is_empty() {
        return Ok(());
    }
    let fixes = acceptance.routes.iter().flat_map(|route| route.fixes.iter().copied());
    writeln!(out, "<section class=\"card\"><h2>Route</h2><div class=\"maps\">")?;
    for sheet in
        Area::all(fixes.chain(calls.iter().map(|(_, fix)| *fix))).into_iter().map(Sheet::of)
    {
        let on_sheet =
            calls.iter().filter_map(|(call, fix)| sheet.point(*fix).map(|(x, y)| (*call, x, y)));
        let points: Vec<_> = on_sheet.collect();
        let mut outcomes = BTreeMap::<_, usize>::new();
        points
            .iter()
            .for_each(|(call, ..)| *outcomes.entry(call.outcome.as_str()).or_default() += 1);
        let outcomes = outcomes.iter().map(|(word, number)| format!(" · {number} {word}"));
        let Fix { latitude, longitude } = sheet.centre;
        let caption = format!("{latitude:.4}, {longitude:.4}{}", outcomes.collect::<String>());
        let route: String =
            acceptance.routes.iter().map(|route| sheet.path(&route.fixes)).collect();
        writeln!(
            out,
            "<figure><svg class=\"plot map\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" \
             aria-label=\"The route and its calls\"><path class=\"route\" d=\"{route}\"/>"
        )?;
        sheet.write_scale(out)?;
        acceptance.marks(points, out)?;
        writeln!(out, "</svg><figcaption class=\"faint\">{caption}</figcaption></figure>")?;
    }
    writeln!(out, "</div>")?;
    let unplaced = match all.len() - calls.len() {
        0 => String::new(),
        number => {
            format!("<span class=\"faint\">{} without a GPS fix</span>", count(number, "call"))
        }
    };
    acceptance.legend(calls.iter().map(|(call, _)| *call), &unplaced, out)?;
    writeln!(out, "</section>")
}
