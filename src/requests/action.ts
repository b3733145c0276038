// The dashboard uses this file too, so it imports nothing.

const ACTIONS = new Map([
  ['ExitPlanMode', 'asks you to approve a plan'],
  ['Confirm', 'needs a confirmation'],
]);

/** For these the caller asks, and the request's team is the one whose job it is. */
const REVERT_VERBS = new Map([
  ['Undo', 'undo'],
  ['Redo', 'redo'],
]);

export const isRevert = (tool: string): boolean => REVERT_VERBS.has(tool);

/** Who asks for what, for a request's heading. `chain` ends with the request's team. */
export function describeRequest(tool: string, chain: string[]): string {
  const team = chain.at(-1);
  if (isRevert(tool)) return `${chain[0]} wants to ${REVERT_VERBS.get(tool)} a job in ${team}`;
  return `${team} ${ACTIONS.get(tool) ?? `wants to use ${tool}`}`;
}

/** Whether an approval of this tool says nothing about its next use, so that no grant is offered for it. */
export const isOneOff = (tool: string): boolean => ACTIONS.has(tool) || isRevert(tool);
