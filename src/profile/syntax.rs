//! Profiles as they are written. The comments here are the JSON Schema's descriptions.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Suite, Text, Texts};
use crate::session::Access;

/// The JSON Schema of a profile.
pub(crate) fn schema() -> schemars::Schema {
    schemars::schema_for!(Profile)
}

/// An imstrace profile. It has exactly one of `table`, `procedure` and `case`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Profile {
    /// The version of this format: 1.
    pub schema: Option<u32>,
    /// The name of a table of checks.
    pub table: Option<Text>,
    /// The name of a sequence of steps that cases can use.
    pub procedure: Option<Text>,
    /// The id of a test case: specification part, slash, clause.
    pub case: Option<Text>,
    pub title: Text,
    /// The clause that this file restates. Checks without their own inherit it.
    pub reference: Text,

    /// Table: who sends the message. The default is `ue`.
    pub sender: Option<Party>,
    /// Table: the messages that it is the default for: a method, a status, a
    /// status and a method (`200 REGISTER`), `request` or `response`.
    #[serde(default)]
    pub message: Vec<Text>,
    /// Table: it also judges such messages of the UE when no step lists them, if all of these pass.
    pub unlisted: Option<Vec<Check>>,
    /// Table: false if it is only for unlisted messages, and no step's default.
    pub for_steps: Option<bool>,
    /// Table: apply it in `accept`, and not in test cases.
    #[serde(default)]
    pub acceptance: bool,
    /// Table: other tables whose checks it takes, with its own name before their ids.
    #[serde(default)]
    pub include: Vec<Include>,
    /// Table: its conditions, by name.
    #[serde(default)]
    pub conditions: BTreeMap<String, Condition>,
    /// Table: its rows.
    #[serde(default)]
    pub check: Vec<Check>,

    /// Procedure or case: the expected sequence.
    #[serde(default)]
    pub step: Vec<Step>,

    /// Case: another case, whose steps and purposes it shares.
    pub like: Option<Text>,
    /// Case, with `like`: the kinds of `signalling` step that no capture shows in this case.
    #[serde(default)]
    pub outside: Vec<Text>,
    /// Case: its suite; by default the one that its steps suggest. Table: it is a default in this suite alone.
    pub suite: Option<Suite>,
    /// Case: the access network.
    pub access: Option<Access>,
    /// Case: the kind of emergency call. The default is `speech`.
    pub call: Option<CallType>,
    /// Case: the test purposes, numbered from 1.
    #[serde(default)]
    pub purposes: Vec<String>,
    /// Case: initial conditions. An attempt that contradicts one is inconclusive.
    #[serde(default)]
    pub requires: Vec<Requirement>,
    /// Case: initial conditions that only help to tell it from its neighbours.
    #[serde(default)]
    pub prefers: Vec<Requirement>,
    /// Case: capabilities without which it does not apply; `!name` for one that the UE must lack.
    #[serde(default)]
    pub applies_to: Vec<Text>,
    /// Case: checks that elsewhere only warn, and fail here because the case quotes their rule.
    #[serde(default)]
    pub enforces: Vec<Text>,
    /// Case: false if it is judged only when named.
    pub detect: Option<bool>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Include {
    pub table: Text,
    /// Applies on top of each check's own `when`.
    pub when: Option<Text>,
}

/// Holds if a step names it, or else by `holds` and `capability`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Condition {
    pub meaning: Text,
    /// An expression over facts.
    pub holds: Option<Text>,
    /// A key of the config's `[ue]`, which must be true as well.
    pub capability: Option<Text>,
    /// If the capability is not declared, it is assumed when one of these passes.
    /// Where a step names the condition, they help detection to choose between cases.
    #[serde(default)]
    pub shown_by: Vec<Check>,
    /// In a message that no step lists, it holds if all of these pass.
    pub inferred_from: Option<Vec<Check>>,
}

/// A field and exactly one test of it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Check {
    /// Stable and unique. Not needed in `given`, `unless` and `shown_by`.
    pub id: Option<Text>,
    pub field: Text,
    /// An expression over the table's conditions and the facts, with `&`, `|`, `!` and brackets.
    pub when: Option<Text>,
    /// Applies only if all of these pass.
    #[serde(default)]
    pub given: Vec<Check>,
    /// Does not apply if one of these passes.
    #[serde(default)]
    pub unless: Vec<Check>,
    /// Applies only if the field is there.
    #[serde(default)]
    pub optional: bool,
    pub edition: Option<Edition>,

    /// The field is there (true) or is not (false).
    pub present: Option<bool>,
    /// The field is there and not empty.
    pub any_value: Option<bool>,
    /// Each value is this, or one of these.
    pub equals: Option<Texts>,
    /// Each value begins with this, or with one of these.
    pub starts_with: Option<Texts>,
    /// All of these are among the values.
    pub includes: Option<Texts>,
    /// One of these is among the values.
    pub includes_any: Option<Texts>,
    /// None of these is among the values.
    pub excludes: Option<Texts>,
    /// These are among the values, in this order.
    pub in_order: Option<Texts>,
    /// Each value is a number in this range, ends included.
    pub between: Option<[u64; 2]>,
    /// There are this many values.
    pub count: Option<usize>,
    /// The values are those of `message`, `message:field` or `lab:key`.
    pub same_as: Option<Text>,
    /// As `same_as`, but only if the other side has a value.
    pub echoes: Option<Text>,
    /// As `same_as`, in reverse order.
    pub reverses: Option<Text>,
    /// The opposite of `same_as`.
    pub differs_from: Option<Text>,
    /// Each value is one of those of `message` or `message:field`.
    pub among: Option<Text>,
    /// Each value is a number, no less than that of `message` or `message:field`.
    pub at_least: Option<Text>,
    /// A named test that needs code.
    pub is: Option<Text>,

    /// The default is `fail` for the UE; for the network `warning` in a table and `stimulus` in a step.
    pub severity: Option<Grade>,
    /// An expression under which a failure is only a warning.
    pub warn_when: Option<Text>,
    /// Replaces the wording that the test would get.
    pub expected: Option<String>,
    pub reference: Option<String>,
}

/// A step has exactly one of `ue`, `network`, `procedure`, `outside`, `signalling`, `ike`,
/// `forbid` and `silence`. An entry of `amend` has none.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Step {
    /// The specification's step number. With `procedure`: one for all its steps.
    pub id: Option<Text>,
    /// What later steps and `amend` call it.
    pub name: Option<Text>,

    /// A method, `METHOD|METHOD`, or a status that the UE sends.
    pub ue: Option<Text>,
    /// A method or a status that the network sends.
    pub network: Option<Text>,
    /// A procedure whose steps come here.
    pub procedure: Option<Text>,
    /// Something that no capture shows.
    pub outside: Option<Text>,
    /// A step of radio and NAS signalling: `pdn-setup`, `pdn-release`, `detach` or `cs-call`.
    pub signalling: Option<Text>,
    /// With `signalling`: what reports call the step.
    pub label: Option<Text>,
    /// A step of the Wi-Fi tunnel.
    pub ike: Option<Text>,
    /// A method that the UE must not send, from `after` to `until` or the end of `window`. In an emergency attempt REGISTER means an emergency one, else a normal one.
    pub forbid: Option<Text>,
    /// The network leaves a request unanswered for the length of `window`.
    pub silence: Option<Text>,

    /// With `procedure`: the number of its first step; the others count on.
    pub first: Option<u32>,
    /// With `procedure`: the number of each step.
    #[serde(default)]
    pub ids: Vec<Text>,
    /// With `procedure`: take only the steps of these names.
    #[serde(default)]
    pub only: Vec<Text>,
    /// With `procedure`: changes to its steps, by name.
    #[serde(default)]
    pub amend: BTreeMap<Text, Step>,

    /// What this request begins.
    pub starts: Option<Starts>,
    /// By name or id. For a request, the step that began its dialog, or `any`; for a response, ACK or PRACK, the step that it answers.
    pub to: Option<Text>,
    /// The step that it must follow, if not the one before it.
    pub after: Option<Text>,
    /// With `forbid`: the later step that ends the ban.
    pub until: Option<Text>,
    /// With `forbid`: only a request that passes all of these is banned.
    #[serde(default)]
    pub such_as: Vec<Check>,
    pub window: Option<Window>,
    /// Applies only if that step was seen.
    pub only_if: Option<Text>,
    /// Applies only if the messages of these earlier steps were seen, and pass their checks.
    #[serde(default)]
    pub applies_if: BTreeMap<Text, Vec<Check>>,
    /// Capabilities of the case's `applies_to`, each with the tests of this message of which any shows it.
    #[serde(default)]
    pub shows: BTreeMap<Text, Vec<Check>>,
    /// Applies only under this security.
    pub only_with: Option<Security>,
    pub edition: Option<Edition>,
    pub optional: Option<bool>,
    /// With `optional`: it is required after all if the messages of these earlier steps pass their checks.
    #[serde(default)]
    pub needed_if: BTreeMap<Text, Vec<Check>>,
    /// It may come before the steps above it, and after those below it.
    pub any_order: Option<bool>,
    /// The user triggers it, at a time that no capture shows.
    pub by_user: Option<bool>,
    /// It belongs to the initial conditions: needed, but not judged.
    pub preamble: Option<bool>,
    /// With `outside` or `signalling`: the purpose of the case rests on it.
    pub decisive: Option<bool>,
    /// The security from this step on. It begins as `ipsec`.
    pub security: Option<Security>,
    pub purpose: Option<u8>,
    /// Other purposes that some of its checks serve, by the beginning of their ids.
    #[serde(default)]
    pub purpose_of: BTreeMap<String, u8>,
    /// The clause for findings about this step itself.
    pub reference: Option<String>,

    /// The table that takes the place of its default table.
    pub table: Option<Text>,
    /// Conditions of the default message that hold; `!A8` for one that does not.
    #[serde(default)]
    pub conditions: Vec<Text>,
    /// Further tables that apply. Their rows cite this procedure or case.
    #[serde(default)]
    pub contents: Vec<Text>,
    /// Tables or check ids that do not apply.
    #[serde(default)]
    pub without: Vec<Text>,
    #[serde(default)]
    pub check: Vec<Check>,
}

/// Seconds after an earlier step.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Window {
    pub from: Text,
    #[serde(default)]
    pub min: u32,
    /// Without it there is no upper limit.
    pub max: Option<u32>,
    /// A field of that step's message, whose seconds are added to `min`.
    pub min_from: Option<Text>,
    /// A field of that step's message, whose seconds are added to `max`.
    pub max_from: Option<Text>,
    /// `max_from` is an expiry, and counts until its refresh is due: half of it, or all but 600 s if it is above 1200 s.
    #[serde(default)]
    pub refresh: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Party {
    Ue,
    Network,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Edition {
    #[default]
    Draft,
    V17,
}

impl Edition {
    pub(crate) fn as_str(self) -> &'static str {
        if self == Edition::Draft { "draft" } else { "v17" }
    }
}

/// What it means when a check does not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Grade {
    Fail,
    Warning,
    /// The network did not do what the case needs: inconclusive.
    Stimulus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Starts {
    Registration,
    Reregistration,
    Deregistration,
    EmergencyRegistration,
    EmergencyReregistration,
    Subscription,
    /// The end of a subscription, just before a de-registration.
    Unsubscription,
    OrdinaryCall,
    /// A call to the UE. With `network`, `ordinary-call` means the same.
    IncomingCall,
    EmergencyCall,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Security {
    Ipsec,
    Giba,
    Unregistered,
    /// `giba` if the config or the phone's normal registration says so, else `ipsec`.
    AsRegistered,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CallType {
    #[default]
    Speech,
    Ecall,
}

/// The state of the phone when the attempt begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Requirement {
    /// The capture shows a normal registration before.
    Registered,
    /// It shows none.
    NeverRegistered,
    /// The call does not run under an emergency registration, nor follow an attempt at one.
    NoEmergencyRegistration,
    /// An emergency registration from another address has not yet expired.
    EmergencyRegisteredElsewhere,
    /// The signalling shows no attach with the identity of a SIM.
    NoSim,
    /// The normal registration has security associations.
    Ipsec,
    /// The normal registration was made with GIBA.
    Giba,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IkeStep {
    /// The tunnel in use is deleted before the emergency tunnel is set up.
    CloseOld,
    /// The first IKE_AUTH request of the emergency tunnel.
    OpenEmergency,
    CloseEmergency,
    /// A tunnel for normal service after the emergency one.
    OpenNormal,
}

impl IkeStep {
    pub(super) const NAMES: [(&str, IkeStep); 4] = [
        ("close-old", IkeStep::CloseOld),
        ("open-emergency", IkeStep::OpenEmergency),
        ("close-emergency", IkeStep::CloseEmergency),
        ("open-normal", IkeStep::OpenNormal),
    ];
}
