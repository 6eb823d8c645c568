//! The places that a PIDF-LO can hold: the shapes of RFC 5491 5.2, and civic addresses (RFC 5139).
//!
//! No text here repeats a value of the document, since findings are not redacted as places are.

use crate::body::Element;

/// The last is that of RFC 4119.
const GML: [&str; 3] = [
    "http://www.opengis.net/gml",
    "http://www.opengis.net/gml/3.2",
    "urn:opengis:specification:gml:schema-xsd:feature:v3.0",
];
const SHAPES: [&str; 2] =
    ["http://www.opengis.net/pidflo/1.0", "urn:ietf:params:xml:ns:pidf:geopriv10:geoShape"];
/// RFC 4119 2.2.1 and RFC 5139 3
const CIVIC_FIELDS: &str = "country A1 A2 A3 A4 A5 A6 PRM PRD RD STS POD POM RDSEC RDBR RDSUBBR HNO HNS \
                            LMK LOC FLR NAM PC BLD UNIT ROOM SEAT PLC PCN POBOX ADDCODE";
const CIVIC: [&str; 2] = [
    "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr",
    "urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc",
];
const METRES: &str = "urn:ogc:def:uom:EPSG::9001";
const DEGREES: &str = "urn:ogc:def:uom:EPSG::9102";
const RADIANS: &str = "urn:ogc:def:uom:EPSG::9101";

/// Each shape, with the lengths and angles that it needs.
const MEASURES: [(&str, &[&str]); 8] = [
    ("Point", &[]),
    ("Polygon", &[]),
    ("Circle", &["radius"]),
    ("Sphere", &["radius"]),
    ("Ellipse", &["semiMajorAxis", "semiMinorAxis", "orientation"]),
    ("Ellipsoid", &["semiMajorAxis", "semiMinorAxis", "verticalAxis", "orientation"]),
    ("ArcBand", &["innerRadius", "outerRadius", "startAngle", "openingAngle"]),
    ("Prism", &["height"]),
];

type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) struct Place<'d, 'a> {
    element: Element<'d, 'a>,
    /// `None` for a civic address.
    measures: Option<&'static [&'static str]>,
}

fn is_gml(element: Element<'_, '_>, name: &str) -> bool {
    element.name() == name && GML.contains(&&**element.namespace())
}

fn is_angle(measure: &str) -> bool {
    measure == "orientation" || measure.ends_with("Angle")
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A number, or degrees, minutes and seconds as in `37:46:30N` (RFC 4119 2.3).
fn coordinate(text: &str) -> Option<f64> {
    let Some(unsigned) = text.strip_suffix(['N', 'E', 'S', 'W']) else { return number(text) };
    let pieces = unsigned.splitn(3, ':').zip([1.0, 60.0, 3600.0]);
    let degrees: Option<f64> = pieces.map(|(piece, unit)| Some(number(piece)? / unit)).sum();
    degrees.map(|degrees| if text.ends_with(['S', 'W']) { -degrees } else { degrees })
}

impl<'d, 'a> Place<'d, 'a> {
    /// The places in a `location-info`, with or without the `gml:location` of RFC 4119 around them.
    pub(super) fn all(info: Element<'d, 'a>) -> impl Iterator<Item = Place<'d, 'a>> {
        let wrapped =
            info.children().filter(|it| it.name() == "location").flat_map(Element::children);
        info.children().chain(wrapped).filter_map(Place::of)
    }

    fn of(element: Element<'d, 'a>) -> Option<Self> {
        let namespace = &&**element.namespace();
        if element.name() == "civicAddress" {
            return CIVIC.contains(namespace).then_some(Place { element, measures: None });
        }
        let (_, measures) = MEASURES.iter().find(|shape| shape.0 == element.name())?;
        let homes: &[&str] = if measures.is_empty() { &GML } else { &SHAPES };
        homes.contains(namespace).then_some(Place { element, measures: Some(measures) })
    }

    /// Why it is no place on earth.
    pub(super) fn defect(self) -> Option<String> {
        let problem = match self.measures {
            None => self.civic_defect().map(str::to_owned),
            Some(measures) => match self.points() {
                Err(problem) => Some(problem.to_owned()),
                Ok(_) => measures.iter().find_map(|name| self.measure_defect(name)),
            },
        };
        problem.map(|problem| format!("a <{}> with {problem}", self.element.name()))
    }

    /// Whether help could be sent there. Receivers without a fix report 0° north, 0° east.
    pub(super) fn is_precise(self) -> bool {
        self.defect().is_none()
            && match self.measures {
                None => self.civic_fields().any(|it| !matches!(it.name(), "country" | "A1")),
                Some(_) => self.points().is_ok_and(|all| all.iter().any(|at| *at != (0.0, 0.0))),
            }
    }

    /// What RFC 5491 3 and 5 demand beside the numbers: the reference system, and the units.
    pub(super) fn notation_defect(self) -> Option<String> {
        let (name, measures) = (self.element.name(), self.measures?);
        let Some(dimensions) = self.dimensions() else {
            return Some(format!("a <{name}> whose srsName is not EPSG 4326 or 4979"));
        };
        let mut positions = self.element.descendants().filter(|it| is_gml(*it, "pos"));
        if positions.any(|it| it.text().split_ascii_whitespace().count() != dimensions) {
            return Some(format!("a <{name}> whose srsName demands {dimensions} coordinates"));
        }
        let lacks_unit = |measure: &&&str| {
            let units: &[&str] = if is_angle(measure) { &[DEGREES, RADIANS] } else { &[METRES] };
            let mut given = self.element.children().filter(|it| it.name() == **measure);
            given.any(|it| it.attribute("uom").is_none_or(|unit| !units.contains(&unit.trim())))
        };
        measures.iter().find(lacks_unit).map(|it| format!("a <{it}> without a unit of RFC 5491"))
    }

    fn dimensions(self) -> Option<usize> {
        let system = self.element.attribute("srsName")?.to_ascii_lowercase();
        let code = system.trim().trim_start_matches("urn:ogc:def:crs:").strip_prefix("epsg:")?;
        match code.rsplit(':').next() {
            Some("4326") => Some(2),
            Some("4979") => Some(3),
            _ => None,
        }
    }

    fn civic_fields(self) -> impl Iterator<Item = Element<'d, 'a>> {
        let is_own = move |field: &Element<'_, '_>| {
            field.namespace() == self.element.namespace()
                && CIVIC_FIELDS.split(' ').any(|it| it == field.name())
        };
        self.element.children().filter(is_own).filter(|field| !field.text().is_empty())
    }

    fn civic_defect(self) -> Option<&'static str> {
        let is_code = |text: &str| text.len() == 2 && text.bytes().all(|b| b.is_ascii_alphabetic());
        if self.civic_fields().next().is_none() {
            return Some("no field filled in");
        }
        let is_wrong = self.civic_fields().any(|it| it.name() == "country" && !is_code(&it.text()));
        is_wrong.then_some("a country that is no two-letter code")
    }

    fn points(self) -> Result<Vec<Point>, &'static str> {
        const NO_POSITION: &str = "a position that is not two or three numbers";
        let mut points = Vec::new();
        for holder in self.element.descendants() {
            let read = match holder.name() {
                "pos" | "posList" if is_gml(holder, holder.name()) => number,
                "coordinates" if is_gml(holder, "coordinates") => coordinate,
                _ => continue,
            };
            let text = holder.text();
            let is_gap =
                |c: char| c.is_ascii_whitespace() || c == ',' && holder.name() == "coordinates";
            let numbers: Option<Vec<f64>> =
                text.split(is_gap).filter(|it| !it.is_empty()).map(read).collect();
            let numbers = numbers.ok_or(NO_POSITION)?;
            let size = match holder.name() {
                "posList" => self.dimensions().unwrap_or(2),
                _ => numbers.len().clamp(2, 3),
            };
            if numbers.is_empty() || numbers.len() % size != 0 {
                return Err(NO_POSITION);
            }
            points.extend(numbers.chunks(size).map(|point| (point[0], point[1])));
        }
        let is_area = matches!(self.element.name(), "Polygon" | "Prism");
        match () {
            _ if points.is_empty() => Err("no position"),
            _ if points.iter().any(|at| at.0.abs() > 90.0) => Err("a latitude beyond 90 degrees"),
            _ if points.iter().any(|at| at.1.abs() > 180.0) => {
                Err("a longitude beyond 180 degrees")
            }
            _ if !is_area && points.len() > 1 => Err("more than one position"),
            _ if is_area && (points.len() < 4 || points.first() != points.last()) => {
                Err("no closed ring of at least three corners")
            }
            _ => Ok(points),
        }
    }

    fn measure_defect(self, name: &str) -> Option<String> {
        let mut given = self.element.children().filter(|it| it.name() == name);
        let range = match name {
            "height" => f64::MIN..=f64::MAX,
            _ if is_angle(name) => -360.0..=360.0,
            _ => 0.0..=f64::MAX,
        };
        match (given.next().map(|it| number(&it.text())), given.next()) {
            (Some(Some(value)), None) if range.contains(&value) => None,
            (Some(_), None) => Some(format!("a <{name}> that is no number in range")),
            _ => Some(format!("not exactly one <{name}>")),
        }
    }
}
