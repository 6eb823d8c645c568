// What data.rs embeds in the page. For the type checker only.

type Sender = "ue" | "network";

interface Finding {
  severity: "fail" | "inconclusive" | "warning";
  check: string;
  step: string;
  frames: number[];
  field: string | null;
  expected: string;
  actual: string;
  reference: string;
  line?: string;
  remedy?: string;
  waived?: string;
  in_baseline?: boolean;
}

interface Step {
  id: string;
  sender: Sender | null;
  expected: string;
  status: string;
  frames: number[];
  time: number | null;
  transport: string | null;
  passed: number;
  not_checked?: string[];
}

interface Message {
  frames: number[];
  repeats: number[];
  time: number | null;
  sender: Sender;
  step: string | null;
  label: string;
  call_id: string;
  source: string | null;
  destination: string | null;
  transport: string | null;
  lines: number[];
  decoded: { title: string; fields: [string, string][] }[];
}

interface Attempt {
  case: string;
  is_unknown: boolean;
  alternatives: string[];
  title: string;
  remedy: string | null;
  edition: string;
  capture: string;
  unit: string;
  verdict: string;
  outcome: "pass" | "excused" | "inconclusive" | "fail";
  phone: string;
  names: string;
  agent: string | null;
  frames: [number, number] | null;
  date: string | null;
  findings: Finding[];
  steps: Step[];
  purposes: [number, string, number][];
  assumptions: string[];
  notes: string[];
  messages: Message[];
  audio: [string, string] | null;
  story: Story | null;
  lines: string[];
}

/** What became of a call or a registration of `accept`. */
interface Story {
  subject: string;
  outcome: string;
  tone: string;
  cause_frame: number | null;
  facts: [string, string][];
  legs: number[];
}

interface Data {
  attempts: Attempt[];
  captures: string[];
}

/** One rung of the ladder: a step, a message, or the message that was taken for a step. */
interface Rung {
  step?: Step;
  message?: Message;
  findings: Finding[];
}

type Child = Node | string | null | undefined | false;
