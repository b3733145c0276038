const UNKNOWN_MS = 50_000;

/** By the name that a client gives: a little less than its own time-out for a tool. */
const KNOWN: [client: RegExp, ms: number][] = [
  [/^claude-code/i, 600_000],
  [/^codex/i, 280_000],
  [/^gemini-cli/i, 570_000],
  [/^(droid|factory)/i, 165_000],
];

/** How long a call waits when it names no `timeout`. */
export const patienceOf = (client = ''): number => KNOWN.find(([name]) => name.test(client))?.[1] ?? UNKNOWN_MS;
