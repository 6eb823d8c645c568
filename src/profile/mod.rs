//! TOML profiles become validated, compiled checks and cases.

mod case;
mod catalogue;
mod check;
mod clause;
mod condition;
mod declarations;
mod embedded;
mod expand;
mod field;
mod file;
mod predicate;
mod procedure;
mod signal;
mod source;
mod step;
mod suite;
mod syntax;
mod table;

pub(crate) use case::Case;
pub(crate) use catalogue::Catalogue;
pub(crate) use check::{Check, Operand, Probe, Test};
pub(crate) use clause::clause_order;
pub(crate) use condition::{Fact, Truths};
pub(crate) use declarations::Declarations;
pub(crate) use field::{
    Comparison, Field, HeaderPart, PartField, Place, Related, SdpField, UriPart,
};
pub(crate) use predicate::Predicate;
pub(crate) use signal::{CATEGORIES, SERVICE_TYPES, SignalField, SignalStep};
pub(crate) use source::{BACKSLASHES, Mistake, Source, Text, Texts, suggestion};
pub(crate) use step::{Action, CaseStep, Forbidden, Scope, Window};
pub(crate) use suite::Suite;
pub(crate) use syntax::{
    CallType, Edition, Grade, IkeStep, Party, Requirement, Security, Starts, schema,
};
pub(crate) use table::{Condition, Rules, Table};
