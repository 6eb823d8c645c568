//! The result model. Every report format is built from it, and JSON is it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Ordered from best to worst.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    #[default]
    Inconclusive,
    Fail,
}

/// Ordered from mildest to worst.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Warning,
    Inconclusive,
    #[default]
    Fail,
}

/// One attempt at one test case by one phone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Attempt {
    /// The input, as it was named.
    pub capture: String,
    /// The test case, as specification part and clause.
    pub case: String,
    pub verdict: Verdict,
    pub findings: Vec<Finding>,
    #[serde(default)]
    pub title: String,
    /// `draft` or `v17`.
    #[serde(default)]
    pub edition: String,
    /// Other cases that SIP cannot tell from this one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<String>,
    /// The input lacks what would tell `case` from its `alternatives`, so it counts under none.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub case_unknown: bool,
    #[serde(default)]
    pub phone: PhoneSummary,
    /// First and last frame of the attempt; absent if none was found.
    #[serde(default)]
    pub frames: Option<(u64, u64)>,
    /// When it began, in seconds since 1970 by the capture's clock.
    #[serde(default)]
    pub time: Option<f64>,
    #[serde(default)]
    pub purposes: Vec<Purpose>,
    #[serde(default)]
    pub steps: Vec<Step>,
    /// What was taken for granted because the config does not declare it.
    #[serde(default)]
    pub assumptions: Vec<String>,
    /// Remarks of one sentence each, such as the verdict in the other edition.
    #[serde(default)]
    pub notes: Vec<String>,
    /// In `accept`, which has no steps: the checks that apply, but that this input gives no means to make.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_checked: Option<Vec<String>>,
    /// In `accept`: the ids of the checks that passed; listed only on request.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub passed_checks: Vec<String>,
    /// The RTP of its call; null if the input holds none.
    #[serde(default)]
    pub media: Option<Box<Audio>>,
    /// The messages themselves. Kept only for reports that show them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub messages: Vec<Evidence>,
    /// The messages, after [`Attempt::pack`].
    #[serde(skip)]
    pub(crate) packed: Box<[u8]>,
}

/// The RTP that a call's SDP names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Audio {
    /// From the phone.
    pub uplink: AudioFlow,
    pub downlink: AudioFlow,
    /// One side is silent while both are to talk, and the tap would show its packets.
    pub one_way: bool,
}

/// One direction of a call's RTP.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct AudioFlow {
    /// Copies from several taps count once.
    pub packets: u64,
    /// By the sequence numbers, and so up to the tap.
    pub lost: u64,
    /// Between two packets. Hold, and silence that the sender announces, are no gaps.
    pub longest_gap_ms: Option<f64>,
    /// The mean of RFC 3550's interarrival jitter; null if the clock rate is unknown.
    pub jitter_ms: Option<f64>,
    pub max_jitter_ms: Option<f64>,
}

/// Something wrong, doubtful or worth a look.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    pub severity: Severity,
    /// A stable id, which `imstrace cases ID` explains.
    pub check: String,
    /// The specification's step number; empty if it concerns the whole attempt.
    pub step: String,
    /// For a missing message: the frames that show it to be missing.
    pub frames: Vec<u64>,
    /// A header, `Request-URI`, `IDr`, or a place in a body.
    pub field: Option<String>,
    pub expected: String,
    pub actual: String,
    /// The clause that asks for it.
    pub reference: String,
    /// The offending line of the message.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    /// What to do to get a verdict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remedy: Option<String>,
    /// The reason of the waiver that covers it. A waived failure does not fail the run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waived: Option<String>,
    /// The baseline report has it too, so it does not fail the run.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_baseline: bool,
}

/// How a phone was recognised.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct PhoneSummary {
    pub imei: Option<String>,
    /// Its public identities, as URIs.
    pub identities: Vec<String>,
    pub addresses: Vec<String>,
    pub user_agent: Option<String>,
}

/// A test purpose and its own verdict.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Purpose {
    pub number: u8,
    pub text: String,
    /// Null if no step of it shows in this kind of input.
    pub verdict: Option<Verdict>,
}

/// One step of the expected sequence, and what was seen of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Step {
    /// The specification's step number.
    pub id: String,
    /// Null for a step that is no message.
    pub sender: Option<Sender>,
    /// What the case expects, such as `INVITE` or `200 (BYE)`.
    pub expected: String,
    pub status: StepStatus,
    pub frames: Vec<u64>,
    /// Seconds since the attempt began.
    pub time: Option<f64>,
    /// How the message travelled, such as `ESP/UDP` or `TCP`.
    pub transport: Option<String>,
    /// How many checks it passed.
    pub passed: u32,
    /// The ids of those checks; listed only on request.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub passed_checks: Vec<String>,
    /// Checks that apply, but that this input gives no means to judge.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub not_checked: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Sender {
    #[default]
    Ue,
    Network,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StepStatus {
    Pass,
    Fail,
    Inconclusive,
    /// Required and not in the capture; a finding says whose fault that is.
    Missing,
    /// Optional, or on a branch that was not taken.
    Skipped,
    /// Cannot show in this kind of input.
    NotObserved,
    /// The attempt left the expected sequence before this step.
    #[default]
    NotReached,
}

/// A message of the phone's leg during an attempt.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Evidence {
    pub frames: Vec<u64>,
    /// The first frame of each retransmission.
    pub repeats: Vec<u64>,
    /// Seconds since the attempt began.
    pub time: Option<f64>,
    pub sender: Sender,
    /// The step that it was taken for; null if the case does not list it.
    pub step: Option<String>,
    /// Such as `INVITE` or `200 OK (INVITE)`.
    pub label: String,
    pub call_id: String,
    /// Address and port; null in a log.
    pub source: Option<String>,
    pub destination: Option<String>,
    pub transport: Option<String>,
    /// The whole message, with binary parts in hexadecimal and keys masked.
    pub text: String,
    /// What its bodies say: SDP, location, MSD, ...
    pub decoded: Vec<Decoded>,
}

/// One body part in words.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Decoded {
    pub title: String,
    /// Name and value.
    pub fields: Vec<(String, String)>,
}
